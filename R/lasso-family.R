# The lasso's families. Each is a list, `lasso_<name>`, in a file of its own.

#' The names that `fit_lasso()` offers.
#' @noRd
lasso_family_names <- function() eval(formals(fit_lasso.default)$family)

#' A family's name, which may also be given as `glm()` takes it.
#' @param family What the user gave.
#' @noRd
read_family <- function(family) {
  for (name in lasso_family_names()) {
    maker <- getExportedValue("stats", name)
    same <- inherits(family, "family") && is.list(family) &&
      identical(family[c("family", "link")], maker()[c("family", "link")])
    if (same || identical(family, maker)) {
      return(name)
    }
  }
  check_choice(family, "family", lasso_family_names())
}

#' A family's parts.
#' @param name One string, which is also the family's name in C.
#' @return A list of:
#'   * `regression`, `measure`: words for the model, and for its held-out loss;
#'   * `dispersion`: logical: is a variance estimated too?
#'   * `mean(eta)`: the inverse link;
#'   * `read(x, y, weights)`: the checked data, with `y` as doubles;
#'   * `least_loss(y)`, `deviance(eta, y)`: of each row, before its weight;
#'   * `log_likelihood(fit, weights)`: at each penalty, as `glm()` defines it;
#'   * `draw(fit, mean, nsim, k)`: `nsim` responses for every row at the kth
#'     penalty, and `NA` for a row that has no variance or no trials;
#'   * `check(y)`, if some responses cannot be fitted;
#'   * `classes(y)`, if there are two: they stratify the folds.
#' @noRd
lasso_family <- function(name) get(paste0("lasso_", name))

#' @param y What the user gave.
#' @param cure One string, to add to the error.
#' @noRd
check_one_response <- function(y, cure = "") {
  if (NCOL(y) > 1L) abort("`y` must have one column, not %d.%s", NCOL(y), cure)
}
