# How the vignettes read and show the stored results.

experiment_file <- function(...) {
  system.file("experiments", ..., package = "pqnewton", mustWork = TRUE)
}

stored <- function(name) {
  readRDS(experiment_file("results", paste0(name, ".rds")))
}

#' A trace, as a list with one data frame for each method.
#' @param trace Data frame: see common.R.
by_method <- function(trace) {
  split(trace, factor(trace$method, unique(trace$method)))
}

#' What each method had spent when it came within 1e-3 of the best objective.
#' @inheritParams by_method
#' @param cost One string: "evaluations" or "seconds".
#' @return Named numeric vector, `NA` for a method that never got there.
to_reach <- function(trace, cost = "evaluations") {
  best <- min(trace$objective)
  vapply(by_method(trace), function(run) {
    run[[cost]][run$objective <= best + 1e-3 * abs(best)][1L]
  }, 0)
}

#' The same as text, with "more than" for a method that never got there.
#' @inheritParams to_reach
shown_to_reach <- function(trace, cost = "evaluations") {
  spent <- vapply(by_method(trace), function(run) max(run[[cost]]), 0)
  needed <- to_reach(trace, cost)
  show <- function(x) sprintf(if (cost == "seconds") "%.2f" else "%.0f", x)
  text <- ifelse(is.na(needed), paste("more than", show(spent)), show(needed))
  replace(text, is.na(spent), "")
}

#' Each method's least objective after some evaluations; `NA` for a run that was
#' stopped sooner.
#' @inheritParams by_method
#' @param evaluations Whole number.
objective_after <- function(trace, evaluations) {
  vapply(by_method(trace), function(run) {
    seen <- run$objective[run$evaluations <= evaluations]
    if (isTRUE(max(run$evaluations) >= evaluations)) min(seen) else NA_real_
  }, 0)
}

#' The same, as a percentage above the best objective of any method.
#' @inheritParams objective_after
excess_after <- function(trace, evaluations) {
  100 * (objective_after(trace, evaluations) / min(trace$objective) - 1)
}

#' Each penalty's held-out log-likelihoods, at the lambda with the best mean.
#' @param heldout Data frame: see heldout.R.
#' @return A matrix of splits by penalties, with the attribute `lambda`.
best_by_split <- function(heldout) {
  runs <- split(heldout, factor(heldout$penalty, unique(heldout$penalty)))
  best <- lapply(runs, function(run) {
    run[run$lambda == run$lambda[which.max(ave(run$loglik, run$lambda))], ]
  })
  structure(sapply(best, `[[`, "loglik"),
    lambda = vapply(best, function(run) run$lambda[1L], 0)
  )
}

#' Each penalty's lead over the next, paired by split.
#' @inheritParams best_by_split
#' @return A data frame of `mean`, its standard error `se`, and `wins`.
paired_leads <- function(heldout) {
  scores <- best_by_split(heldout)
  leads <- scores[, -ncol(scores), drop = FALSE] - scores[, -1L]
  data.frame(
    mean = colMeans(leads), se = apply(leads, 2L, sd) / sqrt(nrow(leads)),
    wins = colSums(leads > 0),
    row.names = paste(colnames(leads), "over", colnames(scores)[-1L])
  )
}

#' @param leads Data frame, from `paired_leads()`.
with_error <- function(leads) sprintf("%.2f (%.2f)", leads$mean, leads$se)

#' A table with a row for each method, and blanks for missing values.
#' @param methods Character vector.
#' @param ... Named columns, each a vector named by method.
method_table <- function(methods, ...) {
  cells <- vapply(list(...), function(column) {
    ifelse(methods %in% names(column), as.character(column[methods]), "")
  }, character(length(methods)))
  rownames(cells) <- methods
  knitr::kable(cells, align = "r")
}

#' Named numbers as text with a fixed number of decimals.
#' @param x Named numeric vector.
#' @param digits Whole number.
decimals <- function(x, digits) {
  replace(formatC(x, digits = digits, format = "f"), is.na(x), "")
}

line_colours <- unname(grDevices::palette.colors()[c(6, 7, 4, 2, 8, 3, 1, 9)])

#' The objective above the best, against evaluations and against time. The
#' dotted line is 1e-3 of the best. A fit with no count is a vertical line.
#' @inheritParams by_method
#' @param least Number: the bottom of the vertical axis.
plot_trace <- function(trace, least) {
  before <- graphics::par(
    mfrow = 1:2, mar = c(4, 4, 0.5, 0.5), oma = c(0, 0, 4.5, 0), bty = "l",
    cex = 0.8
  )
  on.exit(graphics::par(before))
  best <- min(trace$objective)
  runs <- by_method(trace)
  single <- vapply(runs, nrow, 0L) == 1L
  for (cost in c("evaluations", "seconds")) {
    plot(range(0, trace[[cost]], na.rm = TRUE),
      c(least, max(trace$objective) - best),
      type = "n", log = "y", ylab = "objective above the best",
      xlab = if (cost == "seconds") "processor seconds" else cost
    )
    graphics::abline(h = 1e-3 * abs(best), lty = 3, col = "grey40")
    for (k in seq_along(runs)) {
      at <- runs[[k]][[cost]]
      height <- pmax(runs[[k]]$objective - best, least / 100)
      graphics::lines(at, height, col = line_colours[k], lwd = 2)
      if (single[k]) graphics::abline(v = at, col = line_colours[k], lty = 2)
    }
  }
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(1, "ndc"),
    names(runs),
    col = line_colours, lwd = 2 - single, lty = 1 + single, ncol = 3,
    xjust = 0.5, xpd = NA, bty = "n"
  )
}
