# The lasso's Gaussian family. lasso_family() says what each part is.

lasso_gaussian <- list(
  regression = "linear", measure = "Mean squared error", dispersion = TRUE,
  mean = identity,
  read = function(x, y, weights) {
    check_one_response(y)
    if ((is.factor(y) || is.character(y)) && sum(!is_blank(unique(y))) == 2L) {
      abort("`y` holds two classes; set `family = \"binomial\"`.")
    }
    data <- read_regression(x, y, weights)
    data$y <- c(data$y)
    data
  },
  least_loss = function(y) 0,
  deviance = function(eta, y) (eta - y)^2,
  log_likelihood = function(fit, weights) {
    n <- lasso_nobs(fit)
    spread <- log(2 * pi * fit$deviance / n) + 1
    (sum(log(weights[weights > 0])) - n * spread) / 2
  },
  draw = function(fit, mean, nsim, k) {
    spare <- max(lasso_nobs(fit) - fit$df[k] - fit$intercept, 1)
    draw_normal(mean, nsim, fit$deviance[k] / spare, fit[["weights"]])
  }
)
