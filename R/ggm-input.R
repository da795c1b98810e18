# The arguments of fit_ggm(), checked and put in the form that C reads.

#' The observations, or their covariance.
#' @inheritParams fit_ggm
#' @param recipe A list of `correlation`, `standardize`, `na` and `threads`.
#' @return A list of `names` and `n`, and either `cov`, or `x` with the numbers
#'   of its `rows` among the `given` many.
#' @noRd
ggm_data <- function(x, cov, n, recipe) {
  if (is.null(x) == is.null(cov)) {
    abort("Give either the data as `x`, or its covariance matrix as `cov`.")
  }
  if (!is.null(n)) n <- check_number(n, "n", min = 1)
  if (is.null(cov)) {
    x <- ggm_without_padding(x)
    ordinal <- ggm_ordinal_levels(x, recipe$correlation)
    data <- ggm_observations(ggm_code_ordinal(x, ordinal, "x"), recipe$na)
    data$ordinal <- ordinal
    data$n <- n %||% nrow(data$x)
    return(data)
  }
  if (recipe$correlation != "pearson") {
    abort("`correlation` applies to `x`; `cov` is used as it is given.")
  }
  data <- read_covariance(cov)
  ggm_check_variances(data, "cov")
  c(data, list(n = n))
}

#' The levels of the ordered factors, which only a rank correlation can use.
#' @inheritParams fit_ggm
#' @return `NULL`, or a list with an element for each column.
#' @noRd
ggm_ordinal_levels <- function(x, correlation) {
  ordered <- if (is.data.frame(x)) vapply(x, is.ordered, NA)
  if (!any(ordered)) {
    return(NULL)
  }
  if (correlation == "pearson") {
    abort(
      '%s is an ordered factor; use `correlation = "spearman"` or "kendall".',
      column_label(x, which.max(ordered), "x")
    )
  }
  lapply(x, function(column) if (is.ordered(column)) levels(column))
}

#' Replace ordered categories by the numbers of their levels.
#' @param x Data with the fit's columns, in its order.
#' @param ordinal From `ggm_ordinal_levels()`.
#' @param arg One string: the argument's name.
#' @noRd
ggm_code_ordinal <- function(x, ordinal, arg) {
  for (j in if (is.data.frame(x)) which(lengths(ordinal) > 0L)) {
    if (holds_numbers(x[[j]])) next
    blank <- is_blank(x[[j]])
    codes <- replace(match(x[[j]], ordinal[[j]]), blank, NA)
    unknown <- as.character(x[[j]])[is.na(codes) & !blank]
    if (length(unknown) > 0L) {
      abort(
        "%s has the level %s, which the fit has not seen.",
        column_label(x, j, arg), describe(unknown[1L])
      )
    }
    x[[j]] <- codes
  }
  x
}

#' Say so if one penalty cannot suit variables on such different scales.
#' @param spec From `ggm_with_covariance()`.
#' @param cure One string.
#' @noRd
ggm_note_scales <- function(spec, cure) {
  variances <- diagonal_of(spec$cov)
  positive <- replace(variances, variances <= 0, Inf)
  ends <- c(which.min(positive), which.max(variances))
  if (variances[ends[2L]] > 1e4 * variances[ends[1L]]) {
    inform(
      paste(
        "The variances run from %.3g (`%s`) to %.3g (`%s`), so the path may",
        "miss the edges of the variables that vary least. Consider %s."
      ),
      variances[ends[1L]], spec$names[ends[1L]],
      variances[ends[2L]], spec$names[ends[2L]], cure
    )
  }
}

#' @param data From `read_covariance()`.
#' @param arg One string: the argument's name.
#' @noRd
ggm_check_variances <- function(data, arg) {
  negative <- diagonal_of(data$cov) < 0
  if (any(negative)) {
    abort(
      "`%s` is indefinite: it has a negative variance for %s. Correct it.",
      arg, enumerate(data$names[negative])
    )
  }
}

#' @inheritParams fit_ggm
#' @param na One string.
#' @noRd
ggm_observations <- function(x, na) {
  x <- as_numeric_matrix(x, "x", sparse = FALSE)
  given <- nrow(x)
  rows <- seq_len(given)
  if (!.Call(C_all_finite, x)) {
    rows <- filled_rows(x) %||% rows
    x <- check_finite(take_rows(x, rows), "x", na != "fail", rows)
    complete <- na != "omit" | stats::complete.cases(x)
    if (!all(complete)) {
      inform("Left out %s.", count_of(sum(!complete), "incomplete row"))
      x <- take_rows(x, which(complete))
      rows <- rows[complete]
    }
  }
  if (nrow(x) < 2L) {
    abort(
      "`x` has %s to use, and needs at least 2.%s", count_of(nrow(x), "row"),
      if (na == "omit") ' Try `na = "pairwise"`.' else ""
    )
  }
  if (ggm_looks_like_covariance(x)) {
    abort(paste(
      "`x` is square and symmetric, so it looks like a correlation or",
      "covariance matrix. Pass it as `cov =`, with the sample size as `n =`."
    ))
  }
  list(x = x, names = variable_names(x), rows = rows, given = given)
}

#' A data frame without the columns that a trailing separator leaves in a file:
#' they are empty, and have only the name that the reader made up.
#' @param x Any object.
#' @noRd
ggm_without_padding <- function(x) {
  if (!is.data.frame(x) || nrow(x) == 0L) {
    return(x)
  }
  made_up <- "^(X([.][0-9]+)?|[.]{3}[0-9]+)?$"
  unnamed <- grep(made_up, names(x), useBytes = TRUE)
  empty <- unnamed[vapply(unnamed, function(j) {
    is.logical(x[[j]]) && all(is.na(x[[j]]))
  }, NA)]
  if (length(empty) == 0L) {
    return(x)
  }
  inform("Left out %s with no name.", count_of(length(empty), "empty column"))
  as.data.frame(x)[-empty]
}

#' @param x A double matrix.
#' @noRd
ggm_looks_like_covariance <- function(x) {
  if (nrow(x) != ncol(x) || !isTRUE(all(diagonal_of(x) > 0))) {
    return(FALSE)
  }
  if (anyNA(x)) {
    return(identical(unname(x), t(unname(x))))
  }
  .Call(C_asymmetry, x, sqrt(diagonal_of(x)))[1L] < 1e-4
}

#' What takes the data to the scale of S.
#' @param data From `ggm_data()`.
#' @inheritParams ggm_data
#' @return A list of `center` and `scale`.
#' @noRd
ggm_location <- function(data, recipe) {
  ones <- rep(1, length(data$names))
  if (is.null(data$x)) {
    return(list(center = 0 * ones, scale = ones))
  }
  moments <- column_moments(data$x)
  list(
    center = moments$mean, scale = if (recipe$standardize) moments$sd else ones
  )
}

#' The penalty and the method: all that C needs except S.
#' @param names Character vector: the variables.
#' @inheritParams fit_ggm
#' @noRd
ggm_spec <- function(names, groups = NULL, norm = 2, penalty_weights = NULL,
                     penalize_diagonal = FALSE, method = "auto") {
  if (!is.numeric(norm) || length(norm) != 1L || !norm %in% c(2, Inf)) {
    abort("`norm` must be 2 or Inf, not %s.", describe(norm))
  }
  methods <- c("auto", "pqn", "two_metric", "spg", "gradient")
  spec <- list(
    p = length(names), names = names,
    method = check_choice(method, "method", methods),
    penalize_diagonal = check_flag(penalize_diagonal, "penalize_diagonal")
  )
  if (is.null(groups)) {
    spec$weights <- ggm_weights(penalty_weights, names, "variable")
  } else {
    if (spec$method == "two_metric") {
      abort(
        '`method = "two_metric"` cannot take `groups`; use "auto" or "pqn".'
      )
    }
    spec$groups <- ggm_groups(groups, names)
    spec$group <- as.integer(spec$groups)
    spec$norm <- as.double(norm)
    spec$weights <- ggm_weights(penalty_weights, levels(spec$groups), "group")
    if (is.null(spec$weights)) {
      size <- tabulate(spec$group)
      spec$weights <- tcrossprod(size)^if (norm == 2) 0.5 else 1
      diag(spec$weights) <- 1
    }
  }
  if (spec$penalize_diagonal && !is.null(spec$weights) &&
    any(diagonal_of(spec$weights) == Inf)) {
    abort(paste(
      "`penalty_weights` is Inf on its diagonal, but the diagonal of a",
      "precision matrix cannot be zero. Set `penalize_diagonal = FALSE`."
    ))
  }
  spec
}

#' @inheritParams ggm_spec
#' @return A factor with no unused levels.
#' @noRd
ggm_groups <- function(groups, names) {
  if (!is.atomic(groups) || is.raw(groups) || is.complex(groups) ||
    length(groups) != length(names)) {
    abort(
      "`groups` must have a label for each of %s, not be %s.",
      count_of(length(names), "variable"), describe(groups)
    )
  }
  groups <- groups[name_order(names(groups), names, "groups", "variable")]
  if (any(is_blank(groups))) {
    abort(
      "`groups` has no label for %s. A variable may be a group of its own.",
      enumerate(names[is_blank(groups)])
    )
  }
  unname(factor(groups))
}

#' A symmetric matrix of non-negative weights, or `NULL`.
#' @param weights What the user gave.
#' @param names Character vector: what the rows stand for.
#' @param noun,arg Strings: the word for those, and the argument's name.
#' @noRd
ggm_weights <- function(weights, names, noun, arg = "penalty_weights") {
  if (is.null(weights)) {
    return(NULL)
  }
  weights <- ggm_square(weights, names, noun, arg)
  if (anyNA(weights) || min(weights) < 0) {
    at <- which.max(is.na(weights) | weights < 0)
    abort(
      "`%s` must not be missing or negative, but is %s for %s.",
      arg, format(weights[at]), pair_label(at, names)
    )
  }
  mirror <- t(weights)
  differ <- which(weights != mirror)
  if (length(differ) == 0L) {
    return(weights)
  }
  ratio <- weights[differ] / mirror[differ]
  if (any(abs(ratio - 1) > 1e-7)) {
    at <- differ[which.max(abs(ratio - 1) > 1e-7)]
    abort(
      "`%s` must be symmetric, but has both %s and %s for %s.",
      arg, format(weights[at]), format(mirror[at]), pair_label(at, names)
    )
  }
  .Call(C_symmetrise, weights)
}

#' A double matrix with a row and a column for each of `names`, in their order.
#' @param x What the user gave.
#' @inheritParams ggm_weights
#' @noRd
ggm_square <- function(x, names, noun, arg) {
  x <- as_numeric_matrix(x, arg, sparse = FALSE)
  size <- length(names)
  if (any(dim(x) != size)) {
    abort(
      "`%s` must be %d x %d, with a row and column for each %s, not %d x %d.",
      arg, size, size, noun, nrow(x), ncol(x)
    )
  }
  at <- name_order(colnames(x) %||% rownames(x), names, arg, noun)
  if (is.unsorted(at)) x[at, at] else x
}

#' The `start` argument, in the form of a fit's `precision`.
#' @inheritParams ggm_spec
#' @param arg One string: the argument's name.
#' @noRd
ggm_start <- function(start, names, arg = "start") {
  if (is.null(start)) {
    return(NULL)
  }
  if (inherits(start, "pqn_fit")) {
    k <- ggm_precision(start, path_index(start, NULL, arg), arg)
    if (length(k$diagonal) != length(names)) {
      abort(
        "`%s` has %s, but the data has %d.",
        arg, count_of(length(k$diagonal), "variable"), length(names)
      )
    }
    to <- order(name_order(start$variables, names, arg, "variable"))
    k$diagonal[to] <- k$diagonal
    k[c("i", "j")] <- list(pmin(to[k$i], to[k$j]), pmax(to[k$i], to[k$j]))
    return(k)
  }
  # Other packages' estimates are symmetric only to within their tolerance.
  start <- check_finite(ggm_square(start, names, "variable", arg), arg)
  start <- .Call(C_symmetrise, start)
  if (any(diagonal_of(start) <= 0)) {
    abort("`%s` must be a precision matrix, with a positive diagonal.", arg)
  }
  at <- which(start != 0, arr.ind = TRUE, useNames = FALSE)
  at <- at[at[, 1L] < at[, 2L], , drop = FALSE]
  list(diagonal = diagonal_of(start), i = at[, 1L], j = at[, 2L], x = start[at])
}

#' Refuse a fit whose square matrices would not fit in memory.
#' @param spec From `ggm_spec()`.
#' @param data From `ggm_data()`.
#' @param control From `as_control()`.
#' @noRd
ggm_check_memory <- function(spec, data, control) {
  control$method <- spec$method
  matrices <- if (spec$method != "auto") {
    8 + solver_bytes(spec$p^2, control) / (8 * spec$p^2)
  } else if (!is.null(spec$group)) {
    8
  } else {
    1.1
  }
  from_data <- if (!is.null(data$x)) spec$p^2 + 2 * length(data$x)
  check_memory(8 * sum(matrices * spec$p^2, from_data), "This fit")
}

#' Complete a specification with S.
#' @inheritParams ggm_check_memory
#' @inheritParams ggm_data
#' @noRd
ggm_with_covariance <- function(spec, data, recipe) {
  x <- data$x
  spec$cov <- data$cov %||%
    check_sample_covariance(sample_covariance(x, recipe), x, data$names)
  spec
}
