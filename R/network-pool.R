# The rows of two fits as one design, and the ways to permute them.

#' @param a,b From `read_design()`, with the same variables.
#' @param paired Logical.
#' @return A design with the rows of `a` and then of `b`, and with `first`: are
#'   they from `a`? If they are paired, `twins` has the two rows of each person.
#' @noRd
pool_designs <- function(a, b, paired) {
  b <- design_columns(b, match(a$nodes, b$nodes))
  a <- design_columns(a, seq_along(a$nodes))
  check_same_model(a, b)
  check_same_settings(a, b)
  sizes <- c(nrow(a$x), nrow(b$x))
  design <- a
  continuous <- design$continuous <- a$continuous & b$continuous
  design$x <- stack_rows(
    aligned_rows(a, continuous), aligned_rows(b, continuous), a$nodes
  )
  if (!is.null(a[["weights"]]) || !is.null(b[["weights"]])) {
    design$weights <- unlist(lapply(list(a, b), function(each) {
      weights <- each[["weights"]] %||% rep(1, nrow(each$x))
      sampled <- a$arguments$weight_type == "sampling"
      if (sampled) weights / mean(weights) else weights
    }))
  }
  design$folds <- c(a$folds, b$folds)
  design[c("covariates", "cluster")] <- pool_studies(a, b)
  design$first <- rep(c(TRUE, FALSE), sizes)
  design <- with_drawable_rows(design)
  if (paired) design$twins <- paired_rows(a, b, design$rows)
  design
}

#' The covariates and the clusters of both. No cluster is in both.
#' @inheritParams pool_designs
#' @noRd
pool_studies <- function(a, b) {
  names <- names(a[["covariates"]])
  alike <- c(
    covariates = setequal(names, names(b[["covariates"]])),
    cluster = is.null(a[["cluster"]]) == is.null(b[["cluster"]])
  )
  if (!all(alike)) {
    abort("Give `a` and `b` the same `%s`.", names(which(!alike))[1L])
  }
  list(
    if (!is.null(names)) list2DF(Map(c, a$covariates, b$covariates[names])),
    if (!is.null(a[["cluster"]])) c(a$cluster, max(a$cluster) + b$cluster)
  )
}

#' Refuse fits of different models, or whose variables differ in type.
#' @inheritParams pool_designs
#' @noRd
check_same_model <- function(a, b) {
  models <- if (a$name != b$name) {
    sprintf("`a` is from fit_%s() and `b` from fit_%s()", a$name, b$name)
  }
  types <- cbind(design_types(a), design_types(b))
  odd <- which(types[, 1L] != types[, 2L])
  # The cure below is `types`. Without it, stack_rows() refuses such a variable.
  typed <- !is.null(a$arguments[["types"]])
  if (is.null(models) && (!typed || length(odd) == 0L)) {
    return(invisible())
  }
  if (length(odd) == 0L) abort("%s; fit both with one of them.", models)
  counts <- vapply(odd, function(j) {
    c(count_values(a$x[, j]), count_values(b$x[, j]))
  }, integer(2L))
  # The group with more values shows better what the variable is.
  fuller <- ifelse(counts[1L, ] >= counts[2L, ], 1L, 2L)
  first <- types[odd[1L], ]
  two <- first == "categorical" & counts[, 1L] == 2L & max(counts[, 1L]) > 2L
  said <- paste0(
    first, c(" in `a`", " in `b`"), ifelse(two, " (it has two values)", "")
  )
  more <- if (length(odd) > 1L) {
    sprintf(" The types also differ for %s.", enumerate(a$nodes[odd[-1L]]))
  }
  abort(
    "%s`%s` is %s but %s.%s Fit both with fit_network() and `%s`.",
    if (is.null(models)) "" else paste0(models, ": "), a$nodes[odd[1L]],
    said[1L], said[2L], more %||% "",
    types_code(a$nodes[odd], types[cbind(odd, fuller)])
  )
}

#' The type of each of a design's variables.
#' @inheritParams with_drawable_rows
#' @noRd
design_types <- function(design) {
  vapply(seq_along(design$nodes), function(j) {
    column <- design$x[, j]
    network_kinds[1L + is.factor(column) * (2L - is.ordered(column))]
  }, "")
}

#' Refuse fits whose settings would differ as well as their rows.
#' @inheritParams pool_designs
#' @noRd
check_same_settings <- function(a, b) {
  names <- union(names(a$arguments), names(b$arguments))
  same <- vapply(names, function(name) {
    isTRUE(all.equal(a$arguments[[name]], b$arguments[[name]]))
  }, NA)
  if (!all(same)) {
    abort(
      paste(
        "`a` and `b` were fitted with different %s, so they would differ even",
        "on like data. Give both the same."
      ),
      enumerate(names[!same])
    )
  }
}

#' A design's rows, with its continuous columns on a common footing.
#' @inheritParams with_drawable_rows
#' @param continuous Logical: one for each column.
#' @noRd
aligned_rows <- function(design, continuous) {
  x <- design$x
  if (any(continuous)) {
    values <- as.matrix(x[, continuous, drop = FALSE])
    moments <- column_moments(values, design[["weights"]])
    scaled <- !isFALSE(design$arguments$standardize) & moments$sd > 0
    scale <- ifelse(scaled, moments$sd, 1)
    x[, continuous] <- t((t(values) - moments$mean) / scale)
  }
  x
}

#' The rows of two tables as one, whose factors have the levels of both.
#' @param a,b Matrices or data frames, with the same columns.
#' @param nodes Character vector: their names.
#' @noRd
stack_rows <- function(a, b, nodes) {
  if (is.matrix(a) && is.matrix(b)) {
    return(rbind(a, b))
  }
  columns <- lapply(seq_along(nodes), function(j) {
    u <- a[, j]
    v <- b[, j]
    if (is.factor(u) != is.factor(v) || is.ordered(u) != is.ordered(v)) {
      abort(
        "`%s` is not the same kind of variable in `a` and `b`.", nodes[j]
      )
    }
    if (!is.factor(u)) {
      return(c(u, v))
    }
    levels <- joint_levels(u, v, nodes[j])
    factor(c(as.character(u), as.character(v)), levels, ordered = is.ordered(u))
  })
  list2DF(stats::setNames(columns, nodes))
}

#' The levels of two factors, in an order that keeps the signs of both fits.
#' @param u,v Factors.
#' @param node One string: their name.
#' @noRd
joint_levels <- function(u, v, node) {
  both <- list(levels(u), levels(v))
  both <- both[order(-lengths(both))]
  levels <- union(both[[1L]], both[[2L]])
  if (!any(both[[1L]] %in% both[[2L]]) && length(levels) > 2L) {
    abort(
      "`%s` has no level in common in `a` and `b`: it has %s, and %s.",
      node, enumerate(levels(u), '"'), enumerate(levels(v), '"')
    )
  }
  signed <- is.ordered(u) || length(levels) == 2L
  if (signed && is.unsorted(match(both[[2L]], levels))) {
    abort(
      paste(
        "The levels of `%s` have different orders in `a` and `b`, so the signs",
        "of its edges cannot be compared. Give it the same `levels` in both."
      ),
      node
    )
  }
  levels
}

#' The pooled rows of the people who are in both fits, as a two-column matrix.
#' @inheritParams pool_designs
#' @inheritParams count_units
#' @noRd
paired_rows <- function(a, b, rows) {
  if (a$given != b$given) {
    abort(
      paste(
        "With `paired = TRUE` the data must have a row for each person in one",
        "order, but `a` was given %s and `b` %s. Add empty rows for those who",
        "are absent."
      ),
      count_of(a$given, "row"), count_of(b$given, "row")
    )
  }
  other <- match(a$ids, b$ids)
  twins <- cbind(which(!is.na(other)), nrow(a$x) + other[!is.na(other)])
  if (rows$frequency &&
    any(rows$weights[twins[, 1L]] != rows$weights[twins[, 2L]])) {
    abort(paste(
      "With `paired = TRUE` a row must count the same people in `a` and `b`,",
      "but their frequency `weights` differ."
    ))
  }
  twins
}

#' The two kinds of `draw` for `run_draws()`. Both keep the groups' sizes.
#' @param design From `pool_designs()`.
#' @param k Integer: the trial's number.
#' @noRd
draw_permuted <- function(design, k) {
  rows <- design$rows
  size <- if (is.null(rows$members)) {
    count_units(c(rows_at(rows, which(design$first)), rows["frequency"]))
  } else {
    max(design$cluster[design$first])
  }
  first <- draw_part(rows, size)
  list(first, rows_without(rows, first))
}

draw_swapped <- function(design, k) {
  rows <- design$rows
  twins <- design$twins
  counts <- if (rows$frequency) rows$weights else rep(1, length(rows$rows))
  taken <- numeric(length(counts))
  people <- counts[twins[, 1L]]
  kept <- stats::rbinom(length(people), people, 0.5)
  # All the pairs of one cluster are swapped, or none is.
  cluster <- design[["cluster"]][twins[, 1L]]
  if (!is.null(cluster)) kept <- kept[match(cluster, cluster)]
  taken[c(twins)] <- c(kept, people - kept)
  alone <- setdiff(seq_along(counts), twins)
  if (length(alone) > 0L) {
    size <- sum(counts[alone][design$first[alone]])
    taken[alone] <- draw_counts(counts[alone], size)
  }
  lapply(list(taken, counts - taken), function(each) {
    if (rows$frequency) {
      rows_counted(rows, each)
    } else {
      rows_at(rows, which(each > 0))
    }
  })
}
