# StARS: choosing a network's penalty by the stability of its graph over
# subsamples (Liu, Roeder and Wasserman, 2010).

#' Choose by StARS. Only pairs that are ever an edge are counted, so the cost
#' does not grow with the square of the number of nodes.
#' @inheritParams select_by_cv
#' @param edges Function of `train`, a list of `rows` and `weights`. It fits the
#'   path, and returns for each penalty a two-column matrix of the edges' nodes
#'   (i < j). A path that ends early returns a shorter list, or `NULL` elements.
#' @param p Integer: the number of nodes.
#' @param subsamples From `check_subsamples()`.
#' @param threshold Number: the most instability to accept.
#' @param edges_at `NULL`, or a function that makes `edges` for other penalties.
#'   The path may then be refined, and the result has the new one as `lambda`.
#' @noRd
select_by_stars <- function(lambda, rows, edges, p, subsamples = 20,
                            threshold = 0.05, edges_at = NULL) {
  samples <- draw_subsamples(rows, subsamples)
  found <- stars_scores(samples, edges, length(lambda), p)
  least_score(found$score[1L], "StARS")
  pick <- function() {
    last_stable(found$score <= threshold, found$sparse, found$agreed, lambda)
  }
  selected <- pick()
  across <- found$score[selected + 0:1]
  coarse <- !is.null(edges_at) &&
    isTRUE(across[1L] <= threshold && diff(across) > threshold / 2)
  if (coarse) {
    ends <- log(lambda[selected + 0:1])
    finer <- exp(seq(ends[1L], ends[2L], length.out = 11L)[2:10])
    more <- stars_scores(samples, edges_at(finer), length(finer), p)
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

#' A list of each penalty's instability as `score`, whether its graphs are
#' `sparse`, whether they are `agreed` on four fifths of their edges, and how
#' many subsamples were `fitted`.
#' @param samples From `draw_subsamples()`.
#' @inheritParams select_by_stars
#' @param count Integer: how many penalties there are.
#' @noRd
stars_scores <- function(samples, edges, count, p) {
  paths <- run_resamples(samples, edges, "subsample")
  paths <- paths[!vapply(paths, is.null, NA)]
  graphs <- lapply(seq_len(count), function(k) {
    lapply(paths, function(path) path[k][[1L]])
  })
  size <- vapply(graphs, function(each) mean(lengths(each)) / 2, 0)
  score <- vapply(graphs, instability, 0, p)
  # The mean number of edges that one graph has and another lacks.
  disputed <- score * choose(p, 2) / 2
  list(
    score = score, sparse = size <= 0.75 * choose(p, 2),
    agreed = disputed <= size / 5, fitted = length(paths)
  )
}

#' The end of the first run of stable penalties, passing over short bumps.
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
