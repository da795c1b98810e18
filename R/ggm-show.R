# The lines that print() and summary() give for a Gaussian model.

#' @export
model_lines.pqn_ggm <- function(fit, lambda, arg) {
  k <- ggm_precision(fit, NULL, arg)
  fit <- read_ggm(fit, arg)
  p <- length(k$diagonal)
  size <- c(
    count_of(p, "variable"),
    if (!is.null(fit$groups)) count_of(nlevels(fit$groups), "group"),
    if (!is.null(fit$n)) count_of(round(fit$n, 1L), "observation")
  )
  title <- paste("Gaussian graphical model:", toString(size))
  binary <- which(lengths(fit[["ordinal"]]) == 2L)
  list(
    head = c(title, ggm_data_lines(fit)),
    signs = if (length(binary) > 0L) {
      levels <- stats::setNames(fit$ordinal[binary], fit$variables[binary])
      sign_lines("these levels count as high", second_levels(levels), "ordinal")
    },
    graph = sprintf(
      "%s of %s possible", count_of(length(k$x), "edge"),
      format(choose(p, 2), big.mark = ",", scientific = FALSE)
    )
  )
}

#' The lines that say how the rows became S.
#' @param fit From `read_ggm()`.
#' @noRd
ggm_data_lines <- function(fit) {
  missing <- if (is.double(fit[["data"]])) sum(is.na(fit[["data"]])) else 0L
  adjustment <- ggm_adjustment(fit, "x")
  kind <- fit[["correlation"]] %||% "pearson"
  c(
    if (!is.null(fit[["weights"]])) {
      sprintf(
        "Weights: %s, with %s weights",
        count_of(length(fit$weights), "row"), fit$weight_type
      )
    },
    if (identical(adjustment$transform, "clr")) "Transform: centred log-ratios",
    if (isTRUE(adjustment$factors > 0)) {
      paste("Adjusted for", count_of(adjustment$factors, "hidden factor"))
    },
    if (kind != "pearson") paste("Correlation:", kind),
    if (missing > 0L) {
      sprintf(
        "Missing: %s; %s", count_of(missing, "cell"),
        if (fit$na == "ml") {
          "every row is used, by maximum likelihood"
        } else {
          "each pair of variables uses the rows that it shares"
        }
      )
    }
  )
}
