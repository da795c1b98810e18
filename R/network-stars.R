# StARS: choosing a network's penalty by the stability of its graph over
# subsamples (Liu, Roeder and Wasserman, 2010).

#' Choose by StARS. Only pairs that are ever an edge are counted, so the cost
#' does not grow with the square of the number of nodes.
#' @inheritParams select_by_cv
#' @param edges_at Function of some penalties, and of how many of them to fit.
#'   It returns a function of `train`, a list of `rows` and `weights`, which
#'   fits those and returns for each a two-column matrix of the edges' nodes
#'   (i < j). A path that ends early returns a shorter list, or `NULL` elements.
#' @param p Integer: the number of nodes.
#' @param subsamples Whole number, from `check_subsamples()`.
#' @param threshold Number: the most instability to accept.
#' @param refine Logical: may the path gain penalties? If it does, the result
#'   has the new path as `lambda`.
#' @param stops Logical: should the subsamples stop once the choice is clear?
#' @noRd
select_by_stars <- function(lambda, rows, edges_at, p, subsamples = 20,
                            threshold = 0.05, refine = FALSE, stops = FALSE) {
  samples <- draw_subsamples(rows, subsamples)
  found <- if (stops) {
    stars_search(samples, edges_at, lambda, p, threshold)
  } else {
    stars_scores(samples, edges_at(lambda, length(lambda)), length(lambda), p)
  }
  least_score(found$score[1L], "StARS")
  pick <- function() {
    last_stable(found$score <= threshold, found$sparse, found$agreed, lambda)
  }
  selected <- pick()
  across <- found$score[selected + 0:1]
  coarse <- refine &&
    isTRUE(across[1L] <= threshold && diff(across) > threshold / 2)
  if (coarse) {
    ends <- log(lambda[selected + 0:1])
    finer <- exp(seq(ends[1L], ends[2L], length.out = 11L)[2:10])
    more <- stars_scores(samples, edges_at(finer, 9L), 9L, p)
    lambda <- append(lambda, finer, selected)
    for (name in c("score", "sparse", "agreed")) {
      found[[name]] <- append(found[[name]], more[[name]], selected)
    }
    selected <- pick()
  }
  label <- sprintf("StARS (%d subsamples)", found$fitted)
  new_selection("stars", label, "Instability", found$score, selected, c(
    list(threshold = threshold), if (coarse) list(lambda = lambda)
  ))
}

#' Does it pay to stop early? Among few nodes, finding out where to stop costs
#' more than the rest of the path.
#' @inheritParams select_by_stars
#' @noRd
stars_stops <- function(p) p > 120L

#' The `stars_scores()` of a path, which is fitted only as far as the choice
#' could depend on it. The later penalties have no score.
#'
#' Instability may rise above the threshold and then fall below it again, which
#' is called a bump here; see `last_stable()`. A bump may end at any penalty
#' down to half of that at which it began, and the dense graphs there cost many
#' times more than all those before them. So only three subsamples, the scouts,
#' are fitted that far. The others are fitted just past the threshold, or on to
#' the last penalty at which the scouts suggest that a bump could end.
#'
#' No score may depend on where the path ended. So a path that must go further
#' is fitted again from its start, and the solver is always told of the whole
#' path, by which it picks its scales and methods.
#' @inheritParams stars_scores
#' @inheritParams select_by_stars
#' @noRd
stars_search <- function(samples, edges_at, lambda, p, threshold) {
  count <- length(lambda)
  scout <- function(last) {
    edges <- edges_at(lambda[seq_len(last)], last)
    stars_scout(samples, edges, last, p, threshold)
  }
  scouted <- sum(lambda >= lambda[1L] / 2)
  view <- scout(scouted)
  fitted <- 0L
  repeat {
    # The scouts' guesses stand in for the scores that are not yet known.
    if (fitted > 0L) {
      known <- seq_len(fitted)
      view$stable[known] <- (found$score[known] <= threshold) %in% TRUE
      view$sparse[known] <- found$sparse[known]
    }
    begun <- view$stable[1L] || any(view$stable & view$sparse, na.rm = TRUE)
    past <- if (begun) min(max(which(view$stable)) + 1L, count) else count
    # A refined path may stay stable almost until the penalty that is `past`.
    horizon <- sum(lambda >= lambda[past] / 2)
    if (scouted < horizon) {
      scouted <- horizon
      view <- scout(scouted)
      next
    }
    needed <- max(past, which(view$hopeful[seq_len(horizon)]))
    if (needed <= fitted) {
      return(found)
    }
    # Fitting one penalty more than seems needed is cheaper than fitting every
    # path again if it was needed after all.
    fitted <- min(needed + 1L, count)
    found <- stars_scores(samples, edges_at(lambda, fitted), count, p)
  }
}

#' What the first three subsamples suggest of each penalty.
#'
#' A bump can end only where two graphs differ, on average, in few enough pairs
#' to be both `stable` and `agreed`; see `stars_scores()`. That is ruled out if
#' even the two most alike of the scouts differ in twice as many pairs, and in
#' twenty more. The factor allows for unusual subsamples, and the twenty for
#' chance among small counts.
#' @inheritParams stars_scores
#' @inheritParams select_by_stars
#' @return A list of three logical vectors: whether the graphs seem `stable` and
#'   `sparse`, and whether it is `hopeful` that a bump ends there.
#' @noRd
stars_scout <- function(samples, edges, count, p, threshold) {
  # Any trouble is reported when the scouts are fitted again with the others.
  paths <- tryCatch(
    suppressWarnings(subsample_paths(utils::head(samples, 3L), edges)),
    pqn_error = function(e) NULL
  )
  if (is.null(paths)) {
    all <- rep(TRUE, count)
    return(list(stable = all, sparse = all, hopeful = all))
  }
  graphs <- graphs_by_penalty(paths, count)
  size <- vapply(graphs, function(each) max(lengths(each)) / 2, 0)
  # Instability also counts the comparison of each graph with itself, in which
  # no pair differs. This factor allows for that.
  apart <- (1 - 1 / length(samples)) * vapply(graphs, distances, numeric(2L), p)
  stable <- threshold * choose(p, 2)
  agreed <- 2 * size / 5
  list(
    stable = (apart["mean", ] <= stable) %in% TRUE,
    sparse = size <= 0.75 * choose(p, 2),
    hopeful = (apart["least", ] <= 2 * pmin(stable, agreed) + 20) %in% TRUE
  )
}

#' The `least` and the `mean` number of pairs in which two graphs differ.
#' @inheritParams instability
#' @noRd
distances <- function(graphs, p) {
  if (any(vapply(graphs, is.null, NA))) {
    return(c(least = NA_real_, mean = NA_real_))
  }
  keys <- lapply(graphs, function(x) pair_key(x[, 1L], x[, 2L], p))
  apart <- unlist(lapply(seq_along(keys)[-1L], function(k) {
    vapply(keys[seq_len(k - 1L)], function(other) {
      length(other) + length(keys[[k]]) - 2 * sum(other %in% keys[[k]])
    }, 0)
  }))
  c(least = min(apart), mean = sum(apart) / length(apart))
}

#' The path of each subsample that could be fitted.
#' @inheritParams stars_scores
#' @noRd
subsample_paths <- function(samples, edges) {
  paths <- run_resamples(samples, edges, "subsample")
  paths[!vapply(paths, is.null, NA)]
}

#' For each penalty a list of every path's graph, or `NULL` if it has none.
#' @param paths List, from `subsample_paths()`.
#' @inheritParams stars_scores
#' @noRd
graphs_by_penalty <- function(paths, count) {
  lapply(seq_len(count), function(k) {
    lapply(paths, function(path) path[k][[1L]])
  })
}

#' A list of each penalty's instability as `score`, whether its graphs are
#' `sparse`, whether they are `agreed` on four fifths of their edges, and how
#' many subsamples were `fitted`.
#' @param samples List, from `draw_subsamples()`.
#' @param edges Function of a sample, from `edges_at()`.
#' @inheritParams select_by_stars
#' @param count Integer: how many penalties there are.
#' @noRd
stars_scores <- function(samples, edges, count, p) {
  paths <- subsample_paths(samples, edges)
  graphs <- graphs_by_penalty(paths, count)
  size <- vapply(graphs, function(each) mean(lengths(each)) / 2, 0)
  score <- vapply(graphs, instability, 0, p)
  # The mean number of edges that one graph has and another lacks.
  disputed <- score * choose(p, 2) / 2
  list(
    score = score, sparse = size <= 0.75 * choose(p, 2),
    agreed = disputed <= size / 5, fitted = length(paths)
  )
}

#' The end of the first run of stable penalties. The run goes on across a bump:
#' a short stretch of unstable penalties, after which the graphs agree again.
#'
#' Among few pairs, the entry of the first edge is enough to pass the threshold,
#' so the run need not begin at the largest penalty. A later one must begin at
#' sparse graphs, since nearly complete ones agree whatever the data.
#'
#' True edges of like strength enter within a short stretch of penalties, and
#' the graphs then agree. Noise can also end in agreement, once it has filled
#' all the pairs that are cheap or allowed, but takes a far longer stretch.
#' @param stable,sparse,agreed Logical vectors: one element for each penalty.
#'   `stable` and `agreed` are `NA` where a penalty was not reached.
#' @param lambda Numeric vector: the penalties, decreasing.
#' @noRd
last_stable <- function(stable, sparse, agreed, lambda) {
  stable <- stable %in% TRUE
  first <- if (stable[1L]) 1L else match(TRUE, stable & sparse)
  if (is.na(first)) {
    warn(paste(
      "StARS found no penalty with a stable sparse graph, so it chose the",
      'largest. There may be no edges to find; compare `select = "ebic"`.'
    ))
    return(1L)
  }
  repeat {
    last <- first + match(FALSE, c(stable[-seq_len(first)], FALSE)) - 1L
    near <- seq_along(lambda) > last & lambda >= lambda[last] / 2
    first <- match(TRUE, near & stable & sparse & agreed)
    if (is.na(first)) {
      return(last)
    }
  }
}

#' The mean over all pairs of the chance that two graphs disagree on it.
#' @param graphs List of two-column matrices; any `NULL` gives `NA`.
#' @param p Integer: the number of nodes.
#' @noRd
instability <- function(graphs, p) {
  if (any(vapply(graphs, is.null, NA))) {
    return(NA_real_)
  }
  keys <- unlist(lapply(graphs, function(x) pair_key(x[, 1L], x[, 2L], p)))
  share <- tabulate(match(keys, keys)) / length(graphs)
  sum(2 * share * (1 - share)) / max(choose(p, 2), 1)
}
