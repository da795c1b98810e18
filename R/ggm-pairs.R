# A Gaussian model whose matrix S is too large to form: the route "unformed".
#
# The problem's `cov` is then a list. It has the `data`, their `weights` and
# `standardize`, from which any entry of S can be computed; the `diagonal` of S;
# a `sample` of the sizes of its other entries, in decreasing order; and the
# `i`, `j` and `x` of every entry whose size is above `level`.
#
# C keeps only the larger entries of the inverse of K, up to `most_entries`. If
# it needs more, and `may_form` is true, S is formed after all. If `cheap` is
# true too, S is formed as soon as that would be quicker.

#' Is S a matrix? Its diagonal; and its part on some variables.
#' @param cov A problem's `cov`.
#' @param variables Integer vector, or `NULL` for all.
#' @noRd
is_formed <- function(cov) !is.list(cov)

ggm_variances <- function(cov) {
  if (is_formed(cov)) diagonal_of(cov) else cov$diagonal
}

ggm_cov_among <- function(cov, variables = NULL) {
  all <- is.null(variables)
  if (is_formed(cov)) {
    return(if (all) cov else cov[variables, variables, drop = FALSE])
  }
  x <- if (all) cov$data else cov$data[, variables, drop = FALSE]
  part <- pearson_covariance(x, cov$standardize, cov$threads, cov$weights)
  constant <- which((variables %||% seq_len(ncol(x))) %in% cov[["constant"]])
  part <- as_independent(part, constant)
  if (anyNA(part)) {
    if (all && cov$strict) check_sample_covariance(part, x, cov$names)
    part[is.na(part)] <- 0
  }
  part
}

#' The argument for which a problem needs all of S, in words; or `NULL`.
#' @inheritParams ggm_path
#' @noRd
ggm_needs_matrix <- function(problem) {
  recipe <- problem$recipe
  needs <- c(
    "`cov`" = is.null(problem$data$x), "`groups`" = !is.null(problem$group),
    "`penalty_weights`" = problem$own_weights,
    "this `method`" = problem$method != "auto",
    "a `correlation` other than Pearson's" = recipe$correlation != "pearson",
    '`na = "ml"`' = recipe$na == "ml" && anyNA(problem$data$x)
  )
  if (any(needs)) names(needs)[needs][1L]
}

#' A problem with its `route`, which is `NULL` if S is to be formed. With many
#' rows it is formed, since its entries would be too slow to compute again.
#' @inheritParams ggm_path
#' @param refit Logical.
#' @noRd
ggm_with_route <- function(problem, refit) {
  x <- problem$data$x
  bytes <- ggm_dense_bytes(problem, refit)
  # Where the route is forced, S is not formed later on either.
  forced <- prefers_route("unformed", getOption("pqnewton.unformed", FALSE))
  may_form <- bytes <= memory_limit() && !forced
  large <- !may_form || problem$p >= max(4000, 4 * nrow(x))
  if (!prefers_route("unformed", large)) {
    if (!may_form) check_memory(bytes, "This fit")
    return(problem)
  }
  needs <- ggm_needs_matrix(problem)
  if (!is.null(needs)) {
    check_memory(bytes, sprintf("With %s, this fit", needs))
    return(problem)
  }
  own <- 8 * 4 * length(x) + 1000 * problem$p
  check_memory(own, "This fit")
  # An entry takes 12 bytes, and up to 36 more in the smaller copies that its
  # column outgrew.
  room <- (memory_limit() - own) / 48
  quick <- if (may_form) {
    problem$p^2 / 16
  } else if (is.null(problem$penalties)) {
    max(250 * problem$p, 1e7)
  }
  problem$route <- list(
    may_form = may_form, cheap = may_form && 8 * problem$p^2 <= 2^30,
    most_entries = min(room, quick)
  )
  problem
}

#' The `cov` of a problem that has a `route`, with no pair listed yet.
#' @inheritParams ggm_estimate
#' @noRd
ggm_unformed <- function(data, recipe, route, strict) {
  p <- length(data$names)
  cov <- c(route, list(
    data = data$x, standardize = recipe$standardize, threads = recipe$threads,
    weights = if (!is.null(data[["weights"]])) as.double(data$weights),
    names = data$names, strict = strict, count = max(4 * p, 1e4),
    level = Inf, only_listed = FALSE
  ))
  found <- .Call(C_sample_pairs, cov)
  sizes <- sort(abs(found$sample), decreasing = TRUE)
  c(cov, list(diagonal = found$diagonal, sample = sizes))
}

#' About how many pairs are above a level; and the level that so many are above.
#' @inheritParams is_formed
#' @param level,count Numbers.
#' @noRd
ggm_pairs_above <- function(cov, level) {
  choose(length(cov$diagonal), 2) * sum(cov$sample > level) / cov$count
}

ggm_level_for <- function(cov, count) {
  rank <- ceiling(cov$count * count / choose(length(cov$diagonal), 2))
  if (isTRUE(rank <= length(cov$sample))) cov$sample[rank] else 0
}

#' List the pairs for some penalties: all those that the first penalty needs,
#' and those of later ones as far as the list stays short. A longer list also
#' spares C from computing single entries.
#' @inheritParams is_formed
#' @param lambda Numeric vector, decreasing.
#' @return `cov`, with its old `level` if there are too many.
#' @noRd
ggm_listed <- function(cov, lambda) {
  needed <- ggm_pairs_above(cov, lambda[1L])
  most <- min(cov$most_entries / 4, 2^30)
  if (needed > most / 2) {
    return(cov)
  }
  wanted <- min(max(12 * length(cov$diagonal), 4 * needed), most / 2)
  cheap <- max(ggm_level_for(cov, wanted), 0.7 * lambda[length(lambda)])
  level <- min(lambda[1L], cheap)
  search <- replace(cov, c("level", "most"), list(level, floor(most)))
  tick <- local_progress(100, "Correlating all pairs")
  found <- .Call(C_large_pairs, search, function(done) tick(floor(100 * done)))
  if (is.null(found)) {
    return(cov)
  }
  at <- match(FALSE, is.finite(found$x))
  if (!is.na(at) && (cov$strict || is.infinite(found$x[at]))) {
    pair <- c(found$i[at], found$j[at])
    abort_no_covariance(found$x[at], pair, cov$data, cov$names)
  }
  if (!is.na(at)) found <- lapply(found, `[`, is.finite(found$x))
  replace(cov, c("level", names(found)), c(level, found))
}

#' A problem whose `cov` is a matrix.
#' @inheritParams ggm_path
#' @noRd
ggm_formed <- function(problem) {
  problem$cov <- ggm_cov_among(problem$cov)
  problem$route <- NULL
  problem
}

#' The same if there is room, for the sake of `ggm_weights_by_error()`.
#' @inheritParams ggm_path
#' @noRd
ggm_formed_if_able <- function(problem) {
  if (problem$cov$may_form && 64 * problem$p^2 <= memory_limit()) {
    return(ggm_formed(problem))
  }
  warn(
    paste(
      "Many values are missing from %s. Among so many variables, their pairs",
      "cannot be given larger penalties, and may give false edges. Consider",
      "leaving them out."
    ),
    enumerate(problem$names[problem$estimate$lost > 3 / 8])
  )
  problem
}

#' A problem with its `largest` penalty, for which its pairs must be listed.
#' @inheritParams ggm_path
#' @noRd
ggm_with_largest <- function(problem) {
  if (!is_formed(problem$cov)) {
    cov <- ggm_listed(problem$cov, c(Inf, 0))
    if (is.finite(cov$level)) {
      largest <- max(cov$level, abs(cov$x))
      return(replace(problem, c("cov", "largest"), list(cov, largest)))
    }
    if (!cov$may_form) abort(ggm_too_dense(cov, cov$sample[1L], NULL))
    problem <- ggm_formed(problem)
  }
  problem$largest <- .Call(C_ggm_largest_lambda, problem)
  problem
}

#' The steps of a path without S. If it ends at a penalty that is too dense,
#' they have the attribute `problem`, which says so.
#' @inheritParams ggm_path
#' @noRd
ggm_unformed_path <- function(problem, lambda, assess) {
  steps <- list()
  while (length(lambda) > 0L) {
    cov <- problem$cov
    if (is_formed(cov)) {
      more <- ggm_paths(list(problem), lambda, list(assess))[[1L]]
      failed <- inherits(more, "pqn_error")
      if (failed && length(steps) == 0L) stop(more)
      return(c(steps, if (!failed) more))
    }
    if (lambda[1L] < cov$level) problem$cov <- cov <- ggm_listed(cov, lambda)
    within <- lambda[lambda >= cov$level]
    more <- ggm_paths(list(problem), within, list(assess))[[1L]]
    steps <- c(steps, more)
    if (length(more) > 0L && has_ended(steps)) break
    lambda <- lambda[seq_along(lambda) > length(more)]
    if (length(within) > 0L && length(more) == length(within)) next
    if (!cov$may_form) {
      text <- ggm_too_dense(cov, lambda[1L], attr(more, "sparser"))
      return(structure(steps, problem = text))
    }
    ggm_note_dense(cov, lambda[1L], length(steps) == 0L)
    problem <- ggm_formed(problem)
  }
  steps
}

#' Say so before a fit forms S, if that will take much memory or time.
#' @inheritParams ggm_too_dense
#' @param first Logical: is it the first penalty, and so the user's own?
#' @noRd
ggm_note_dense <- function(cov, lambda, first) {
  p <- length(cov$diagonal)
  if (!cov$cheap || (first && ggm_pairs_above(cov, lambda) > 500 * p)) {
    state <- sprintf("is dense, so it needs time and %.1f GB", 16 * p^2 / 1e9)
    text <- ggm_too_dense(cov, lambda, NULL, state)
    inform(paste(text[c(TRUE, first)], collapse = " "))
  }
}

#' @inheritParams is_formed
#' @param lambda Number: the penalty that is too small.
#' @param sparser Number: one that is not; or `NULL` to take it from the sample.
#' @param state One string: what is wrong with the network.
#' @return Two strings: the cause and the cure.
#' @noRd
ggm_too_dense <- function(cov, lambda, sparser,
                          state = "would be too dense to hold") {
  p <- length(cov$diagonal)
  sparser <- max(sparser %||% ggm_level_for(cov, p), 1.02 * lambda)
  digit <- if (sparser > 0) 10^(floor(log10(sparser)) - 1) else 1
  c(
    sprintf(
      "At lambda = %s, the network of %s %s: each has about %s above that.",
      format(lambda, digits = 4L), count_of(p, "variable"), state,
      count_of(
        round(2 * ggm_pairs_above(cov, lambda) / p),
        if (cov$standardize) "correlation" else "covariance"
      )
    ),
    sprintf(
      "Try `lambda = %s`, or fewer variables.",
      format(ceiling(sparser / digit) * digit)
    )
  )
}
