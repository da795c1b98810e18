# The objective of experiment 4, which the package's tests also use.

## ---- field-problem
cells <- paper_data("sachs")
loss <- loss_mrf(cells, "exact")
mean_loss <- as.function(loss)

# The authors fix each node's third level, and each table's (3, 3) cell, at 0.
free <- with(loss$cells, a < 3 | (!is.na(b) & b < 3))
edge <- loss$groups[free]
start <- numeric(sum(free))
lambda <- 10

smooth_part <- function(w) {
  at <- mean_loss(replace(numeric(loss$n_par), free, w))
  list(
    value = loss$n * at$value + 1e-4 / 2 * sum(w^2),
    gradient = loss$n * at$gradient[free] + 1e-4 * w
  )
}
