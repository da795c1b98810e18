# fit_svm() against LiblineaR, which penalises an intercept and so is compared
# without one, and against e1071 with one. All are at their default tolerances.

source(file.path(bench$folder, "linear-data.R"), local = TRUE)

#' The objective, with the better of the two signs: the peers take whichever
#' class they meet first as positive.
#' @param d A data set from linear-data.R.
#' @param cost Number.
#' @param b Numeric vector, with the intercept first.
svm_objective <- function(d, cost, b) {
  margin <- (2 * d$class - 1) * (as.vector(d$x %*% b[-1L]) + b[[1L]])
  hinge <- min(sum(pmax(1 - margin, 0)), sum(pmax(1 + margin, 0)))
  sum(b[-1L]^2) / 2 + cost * hinge
}

#' Time one peer at several costs.
#' @inheritParams svm_objective
#' @param peer `"LiblineaR"` or `"e1071"`.
#' @param costs Numeric vector.
bench_svm <- function(d, peer, costs = c(0.01, 1, 100)) {
  intercept <- peer == "e1071"
  class <- factor(d$class)
  # LiblineaR would make a matrix in compressed columns dense.
  rows <- if (isS4(d$x)) methods::as(d$x, "RsparseMatrix") else d$x
  theirs <- function(cost) {
    if (intercept) {
      return(coef(e1071::svm(d$x, class,
        kernel = "linear", cost = cost, scale = FALSE, fitted = FALSE
      )))
    }
    c(0, LiblineaR::LiblineaR(rows, class, type = 3, cost = cost, bias = 0)$W)
  }
  for (cost in costs) {
    value <- function(b) svm_objective(d, cost, b)
    both <- bench_time(
      function() coef(fit_svm(d$x, class, cost, intercept = intercept)),
      function() theirs(cost), peer,
      function(ours, peer) no_worse(value(ours), value(peer)),
      target = 1, group = "svm", measure = sprintf("cost %g, seconds", cost)
    )
    bench_value(
      sprintf("cost %g, %s's relative excess over the objective", cost, peer),
      value(both$peer) / value(both$ours) - 1
    )
  }
}

scaled_spam <- function() {
  d <- spam_data()
  d$x <- scale(d$x)
  d
}

bench_case("SVM, scaled spam, no intercept",
  needs = c("kernlab", "LiblineaR"),
  bench_svm(scaled_spam(), "LiblineaR")
)

bench_case("SVM, scaled spam",
  needs = c("kernlab", "e1071"), slow = TRUE,
  bench_svm(scaled_spam(), "e1071")
)

bench_case("SVM, 2,000 x 300, no intercept",
  needs = "LiblineaR",
  bench_svm(dense_data(2000, 300), "LiblineaR")
)

bench_case("SVM, sparse 10,000 x 20,000, no intercept",
  needs = "LiblineaR",
  bench_svm(text_data(10000, 20000, 40), "LiblineaR")
)

bench_mean("svm", target = 1)
