# What each argument takes, by its help page. test-malformed.R demands that any
# other value is refused. A domain is a function of a value, and of the example
# that the catalogue or the default gives for that argument.

is_plain_numbers <- function(value) {
  is.numeric(value) && !is.object(value) && length(value) > 0L && !anyNA(value)
}

# `shape` is "same" as the example's, "recycled" for that or one number,
# "vector" for any length, or "any" for arrays too.
numbers_of <- function(shape = "same", min = 0, infinite = FALSE,
                       whole = FALSE) {
  function(value, example) {
    flat <- is.null(dim(value))
    same <- identical(dim(value), dim(example)) &&
      length(value) == max(length(example), 1L)
    shaped <- switch(shape,
      same = same,
      recycled = same || (flat && length(value) == 1L),
      vector = flat,
      any = TRUE
    )
    shaped && is_plain_numbers(value) && all(
      value >= min, infinite | is.finite(value), !whole | value == round(value)
    )
  }
}

either <- function(...) {
  domains <- list(...)
  function(value, example) {
    any(vapply(domains, function(domain) domain(value, example), NA))
  }
}

# The domain of an argument that `argument_domains` leaves out.
like_example <- function(value, example) {
  if (is.function(example)) {
    is.function(value)
  } else if (isTRUE(example) || isFALSE(example)) {
    isTRUE(value) || isFALSE(value)
  } else if (is.numeric(example)) {
    numbers_of(min = if (any(example < 0)) -Inf else 0)(value, example)
  } else {
    FALSE
  }
}

# Named by "argument", or by "function:argument" where one function differs.
argument_domains <- local({
  count <- numbers_of(whole = TRUE, infinite = TRUE)
  signed <- numbers_of(min = -Inf)
  point <- numbers_of("any", min = -Inf)
  bound <- numbers_of("recycled", min = -Inf, infinite = TRUE)
  rate <- numbers_of("recycled")
  limit <- numbers_of("recycled", infinite = TRUE)
  null <- function(value, example) is.null(value)
  norm <- function(value, example) limit(value, 1) && value %in% c(1, 2, Inf)
  labels <- function(value, example) {
    is.atomic(value) && is.null(dim(value)) && length(value) == 4L
  }
  rows <- function(value, example) {
    is.data.frame(value) && identical(names(value), names(example))
  }
  square <- function(value, example) {
    point(value) && NROW(value) == NCOL(value) && all(value == t(value))
  }
  normals <- function(value, example) {
    point(value) && ncol(rbind(value)) == 4L
  }
  variables <- function(value, example) {
    (is.atomic(value) || is.data.frame(value)) && NROW(value) > 0L &&
      (length(dim(value)) <= 2L || is.table(value))
  }
  shared <- function(domain, ...) {
    stats::setNames(rep(list(domain), ...length()), c(...))
  }
  c(
    shared(
      count, "max_iter", "max_eval", "memory", "inner_iter", "threads", "maxit",
      "n_lambda", "folds", "subsamples", "nsim", "sweeps", "digits"
    ),
    shared(numbers_of(min = -Inf, whole = TRUE), "seed"),
    shared(rate, "noise", "lambda_ratio", "n", "nobs", "in_group_ball:weights"),
    shared(rate, "total", "rho", "pen_nuclear:lambda"),
    shared(limit, "radius", "max_time", "penalty_weights"),
    shared(either(null, numbers_of("vector")), "lambda"),
    shared(signed, "offset", "in_halfspace:b", "in_hyperplane:b"),
    shared(numbers_of("recycled", min = -Inf), "a", "in_affine:b"),
    shared(bound, "lower", "upper", "in_polyhedron:b"),
    shared(either(null, bound), "minimize:lower", "minimize:upper"),
    shared(point, "par", "project:x", "prox:x", "fit_tv:y"),
    shared(norm, "norm"),
    shared(either(null, labels), "groups"),
    shared(either(labels, function(value, example) isTRUE(value)), "labels"),
    shared(rows, "data", "newdata"),
    shared(square, "cov", "s"),
    shared(normals, "in_polyhedron:A", "in_affine:A"),
    shared(variables, "fit_ggm:x", "fit_mrf:x", "loss_mrf:x"),
    shared(function(value, example) is.function(value), "callback"),
    shared(function(value, example) {
      is.null(value) || (is.list(value) && length(value) == 0L)
    }, "control")
  )
})

# Does a trial's argument take `value`? An operator's test file may widen the
# domains, with `operator_domains`.
in_domain <- function(trial, value = trial$values$spoilt) {
  if (trial$how == "left out") {
    return(trial$optional)
  }
  domains <- c(catalogue_domains, argument_domains)
  named <- intersect(c(trial$where, sub(".*:", "", trial$where)), names(domains))
  domain <- if (length(named) > 0L) domains[[named[1]]] else like_example
  (is.null(value) && trial$nullable) || isTRUE(domain(value, trial$example))
}

catalogue_domains <- from_test_files("operator_domains", environment())
