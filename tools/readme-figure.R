# Draws the picture in README.md.
# Run from the package's root: Rscript tools/readme-figure.R

library(pqnewton)

png("man/figures/network.png", width = 900, height = 680, res = 130)
plot(fit_network(survival::pbc[5:19]))
invisible(dev.off())
