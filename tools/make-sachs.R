# Makes data/sachs.rda and data/sachs_discrete.rda from the gss package.
# Run it from the package's root: Rscript tools/make-sachs.R

source_data <- new.env()
utils::data("Sachs", package = "gss", envir = source_data)

# The molecules' usual names, in place of those of their antibodies. The column
# of experimental conditions is left out, so that every column is a variable.
columns <- c(
  raf = "praf", mek = "pmek", plc = "plcg", pip2 = "pip2", pip3 = "pip3",
  erk = "p44.42", akt = "pakts473", pka = "pka", pkc = "pkc", p38 = "p38",
  jnk = "pjnk"
)
sachs <- stats::setNames(source_data$Sachs[columns], names(columns))
rownames(sachs) <- NULL

sachs_discrete <- as.data.frame(lapply(sachs, function(x) {
  cut(x, stats::quantile(x, 0:3 / 3), c("low", "medium", "high"),
    include.lowest = TRUE
  )
}))

save(sachs, file = "data/sachs.rda", compress = "xz", version = 3)
save(sachs_discrete,
  file = "data/sachs_discrete.rda", compress = "xz", version = 3
)
