# Reruns the experiments with the installed package, and stores what the
# vignettes show in results/, beside this file:
#
#   Rscript inst/experiments/all.R [gaussian blockwise heldout field extensions]

this_file <- grep("^--file=", commandArgs(), value = TRUE)
if (length(this_file) != 1L) stop("Run this file with Rscript.")
here <- dirname(gsub("~+~", " ", sub("^--file=", "", this_file), fixed = TRUE))

experiments <- c("gaussian", "blockwise", "heldout", "field", "extensions")
chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) > 0L) experiments <- match.arg(chosen, experiments, TRUE)

processor <- if (file.exists("/proc/cpuinfo")) {
  sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE))
}
blas <- extSoftVersion()[["BLAS"]]
machine <- sprintf(
  "%s with %s kernels, R %s, BLAS %s", c(processor, R.version$arch)[1L],
  pqnewton::pqn_platform()$kernels, getRversion(),
  file.path(basename(dirname(blas)), basename(blas))
)

options(pqnewton.threads = 1L)
for (name in experiments) {
  time <- system.time(
    result <- source(file.path(here, paste0(name, ".R")), new.env())$value
  )
  attr(result, "machine") <- machine
  path <- file.path(here, "results", paste0(name, ".rds"))
  saveRDS(result, path, compress = "xz")
  cat(sprintf("%s: %.0f s of processor time\n", name, sum(time[1:2])))
}
