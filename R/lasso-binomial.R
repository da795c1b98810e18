# The lasso's binomial family. lasso_family() says what each part is.

lasso_binomial <- list(
  regression = "logistic", measure = "Mean deviance", dispersion = FALSE,
  mean = function(eta) stats::plogis(eta),
  read = function(x, y, weights) {
    check_one_response(y, " Give proportions, with `weights`.")
    classes <- !is_proportions(y)
    data <- read_regression(x, y, weights, classes)
    data$levels <- if (classes) levels(data$y) else c("0", "1")
    data$y <- if (classes) linear_classes(data$y, data$weights) else c(data$y)
    data
  },
  check = function(y) {
    if (all(y == 0) || all(y == 1)) {
      abort("`y` has only one class among the rows to fit; it needs two.")
    }
  },
  classes = function(y) y > 0.5,
  least_loss = function(y) binomial_entropy(y),
  deviance = function(eta, y) {
    size <- abs(eta)
    2 * (log1p(exp(-size)) + (size + eta) / 2 - y * eta - binomial_entropy(y))
  },
  log_likelihood = function(fit, weights) {
    arrangements <- lchoose(round(weights), round(weights * fit$y))
    sum(arrangements - weights * binomial_entropy(fit$y)) - fit$deviance / 2
  },
  draw = function(fit, mean, nsim, k) {
    count <- nsim * length(mean)
    if (!is_proportions(fit$y)) {
      return(stats::rbinom(count, 1L, mean))
    }
    weights <- fit[["weights"]] %||% 1
    weights[weights == 0] <- NA
    trials <- pmax(round(weights), 1)
    stats::rbinom(count, replace(trials, is.na(trials), 1), mean) / trials
  }
)

#' @param y What the user gave.
#' @noRd
is_proportions <- function(y) {
  is.numeric(y) && all(y >= 0 & y <= 1, na.rm = TRUE) &&
    any(y > 0 & y < 1, na.rm = TRUE)
}

#' The least logistic loss that each proportion allows.
#' @param y Numeric vector, from 0 to 1.
#' @noRd
binomial_entropy <- function(y) {
  inside <- which(y > 0 & y < 1)
  p <- y[inside]
  replace(numeric(length(y)), inside, -p * log(p) - (1 - p) * log1p(-p))
}
