# The lasso's Poisson family. lasso_family() says what each part is.

lasso_poisson <- list(
  regression = "Poisson", measure = "Mean deviance", dispersion = FALSE,
  mean = exp,
  read = function(x, y, weights) {
    check_one_response(y)
    data <- read_regression(x, y, weights)
    data$y <- c(data$y)
    if (any(data$y < 0)) {
      abort(
        "`y` holds %s, but the Poisson family needs counts or rates from 0 up.",
        format(min(data$y))
      )
    }
    data
  },
  check = function(y) {
    if (all(y == 0)) {
      abort("`y` is 0 in all the rows to fit, so no finite fit is best.")
    }
  },
  least_loss = function(y) 0,
  deviance = function(eta, y) {
    2 * (exp(eta) - y - ifelse(y > 0, y * (eta - log(y)), 0))
  },
  log_likelihood = function(fit, weights) {
    # As dpois(y, y, log = TRUE), but for rates too.
    saturated <- stats::dgamma(fit$y, fit$y + 1, log = TRUE)
    sum(weights * saturated) - fit$deviance / 2
  },
  draw = function(fit, mean, nsim, k) stats::rpois(nsim * length(mean), mean)
)
