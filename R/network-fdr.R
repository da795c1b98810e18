# Choosing a graph by its false discovery rate, for any model. C adds and drops
# single edges; see src/model/fdr/search.c. The path plays no part in that.

#' Is the choice of the rule left to us? It is not if the user gave `select`, or
#' an argument that only a path can honour.
#' @param given Named list: the arguments that the user gave.
#' @noRd
leaves_rule_open <- function(given) {
  own <- c("select", "gamma", "lambda", "n_lambda", "lambda_ratio")
  all(lengths(given[own]) == 0L) && is.null(needs_path(given))
}

#' The argument that only a penalised estimate can honour, in words; or `NULL`.
#' @inheritParams leaves_rule_open
#' @noRd
needs_path <- function(given) {
  weights <- given[["penalty_weights"]]
  if (!is.null(weights)) {
    weights <- as_numeric_matrix(weights, "penalty_weights", sparse = FALSE)
    if (length(weights) > 1L) weights <- weights[row(weights) != col(weights)]
  }
  needs <- c(
    "`tau`" = !is.null(given[["tau"]]),
    "`groups`" = !is.null(given[["groups"]]),
    "`refit = FALSE`" = isFALSE(given[["refit"]]),
    "`penalty_weights` other than 0, 1 and Inf" =
      !all(weights %in% c(0, 1, Inf, NA))
  )
  if (any(needs)) names(needs)[needs][1L]
}

#' Search for the edges, and refit their graph. The path is fitted only until it
#' has as many edges.
#' @inheritParams solve_path
#' @param earlier `NULL`, or the choice of another rule, whose path is kept. It
#'   stands if the search finds no edge.
#' @return From `new_choice()`.
#' @noRd
choose_by_fdr <- function(problem, earlier = NULL) {
  rule <- problem$rule
  evidence <- edge_evidence(problem)
  graph <- search_graph(evidence, rule$fdr, problem$control)
  if (!is.null(earlier) && graph$free == 0L) {
    return(replace(earlier, "solver", list(graph$solver)))
  }
  if (is.null(earlier) && !is.null(evidence$note)) inform(evidence$note)
  warn_determined(evidence$sets, evidence$names, alone = TRUE)
  if (!graph$finished) {
    warn(paste(
      "The search for edges reached the time limit, so the graph is unfinished",
      "and its false discovery rate is unknown. Raise `max_time`."
    ))
  }
  pairs <- graph$pairs
  caveat <- evidence$caveat
  rm(evidence)
  enough <- min(nrow(pairs), max(problem$p, 1000))
  steps <- earlier$steps %||% solve_path(problem, NULL, function(step) {
    step$last <- rule$automatic && nrow(step_pairs(problem, step)) >= enough
    step
  })
  keys <- pair_key(pairs[, 1L], pairs[, 2L], problem$p)
  differ <- vapply(steps, function(step) {
    own <- step_pairs(problem, step)
    shared <- sum(pair_key(own[, 1L], own[, 2L], problem$p) %in% keys)
    nrow(own) + length(keys) - 2 * shared
  }, 0)
  selection <- new_selection(
    "fdr", sprintf("a false discovery rate of %g", rule$fdr),
    "Edges that differ from the chosen graph", differ, which.min(differ),
    list(
      fdr = rule$fdr, caveat = caveat,
      expected_false = if (graph$finished) rule$fdr * graph$free else NA_real_
    )
  )
  refit <- refit_graph(problem, steps[[1L]], pairs)
  new_choice(steps, selection, refit, graph$solver)
}

#' The search's choice if EBIC kept no edge and the search finds some, and
#' otherwise EBIC's own. If EBIC kept a few edges and the search supports almost
#' none of them, there is a warning: skewed variables give such edges by chance.
#' @inheritParams check_path
#' @noRd
second_opinion <- function(problem, found) {
  count <- function(at) nrow(step_pairs(problem, found$steps[[at]]))
  # The first step has the forced edges and no others.
  edges <- count(found$selected) - count(1L)
  few <- edges >= 5L && edges < problem$p / 2
  if (edges <= 0L) {
    found <- tryCatch(choose_by_fdr(problem, found), pqn_error = function(e) {
      inform(
        'EBIC keeps no edge, and `select = "fdr"` cannot be used instead. %s',
        conditionMessage(e)
      )
      found
    })
    if (is_fdr_fit(found)) {
      inform(
        paste(
          "EBIC keeps no edge, so the graph was chosen by %s instead, as with",
          '`select = "fdr"`.'
        ),
        found$selection$label
      )
    }
  } else if (few && problem$p <= few_searched_nodes) {
    evidence <- edge_evidence(problem)
    graph <- search_graph(evidence, problem$rule$fdr, problem$control)
    found$solver <- graph$solver
    if (graph$free <= edges / 4) {
      warn(
        paste(
          "EBIC keeps %s, but tests that allow for skew and outliers support",
          '%s. Use `select = "fdr"`, which makes those tests.'
        ),
        count_of(edges, "edge"),
        if (graph$free == 0L) "none" else paste("only", graph$free)
      )
    }
  }
  found
}

# Up to so many nodes, the search keeps a statistic for every pair.
few_searched_nodes <- 300L

#' The graph at a false discovery rate. Among many nodes, the search takes only
#' the pairs whose residuals are correlated, and it lists those again from each
#' new graph until almost no edge changes.
#' @param evidence A list, as in network-evidence.R.
#' @param rate Number.
#' @param control From `as_control()`.
#' @return A list of the edges as `pairs`, how many of them were `free` to be
#'   left out, whether the search `finished`, and its `solver`.
#' @noRd
search_graph <- function(evidence, rate, control) {
  p <- length(evidence$widths)
  kinds <- pair_kinds(evidence)
  forced <- kinds$forced
  search <- list(rate = rate, tests = kinds$tests)
  whole <- p <= few_searched_nodes || is.null(evidence[["values"]])
  if (whole) check_memory(100 * kinds$tests, "Testing every pair")
  tick <- local_progress(if (whole) 1L else 12L, "Searching for edges")
  edges <- near <- numeric()
  solver <- NULL
  for (round in seq_len(if (whole) 1L else 12L)) {
    # The statistic that the next edge would have to exceed.
    cost <- stats::qchisq(
      min(rate * max(length(edges), p / 10) / kinds$tests, 1), 1,
      lower.tail = FALSE
    )
    listed <- if (whole) {
      which(upper.tri(diag(p)))
    } else {
      correlated_pairs(evidence, sort(c(edges, forced)), cost / 2, control)
    }
    keys <- sort(unique(c(kinds$free(listed), near, edges, forced)))
    search$pairs <- keyed_pairs(keys, p)
    search$state <- (keys %in% edges) + 2L * (keys %in% forced)
    found <- .Call(C_fdr_search, evidence, search, control)
    solver <- c(solver, found[["solver"]])
    changed <- sum(found$state != search$state)
    edges <- keys[found$state == 1L]
    near <- keys[found$statistic > cost / 2]
    tick(round)
    if (!found$finished || changed <= length(edges) / 200) break
  }
  list(
    pairs = keyed_pairs(sort(c(edges, forced)), p), free = length(edges),
    finished = found$finished, solver = solver
  )
}

#' The keys of the `forced` pairs; a function that keeps those of some keys that
#' are `free`; and the number of those in all, as `tests`.
#' @inheritParams search_graph
#' @noRd
pair_kinds <- function(evidence) {
  p <- length(evidence$widths)
  open <- !evidence$lone
  weights <- evidence[["penalties"]]
  if (any(evidence[["overlap"]] == 0)) {
    weights <- replace(weights %||% matrix(1, p, p), evidence$overlap == 0, Inf)
  }
  if (!is.null(weights)) {
    weights[!upper.tri(weights) | !outer(open, open)] <- Inf
    free <- weights > 0 & weights < Inf
    return(list(
      forced = as.double(which(weights == 0)), tests = sum(free),
      free = function(keys) keys[free[keys]]
    ))
  }
  list(forced = numeric(), tests = choose(sum(open), 2), free = function(keys) {
    pairs <- keyed_pairs(keys, p)
    keys[open[pairs[, 1L]] & open[pairs[, 2L]]]
  })
}

#' The two-column matrix of the pairs that have some keys.
#' @param keys From `pair_key()`.
#' @param p Integer: the number of nodes.
#' @noRd
keyed_pairs <- function(keys, p) {
  cbind(as.integer((keys - 1) %% p + 1), as.integer((keys - 1) %/% p + 1))
}

#' The keys of the pairs whose residuals on a graph are most correlated. The
#' residuals are clipped, since otherwise the pairs that share one extreme row
#' would fill the list.
#' @inheritParams search_graph
#' @param edges From `pair_key()`, in order.
#' @param least Number: the least chi-squared statistic that is of interest.
#' @param most Number: the most pairs to list. The level rises until it is met.
#' @return The keys, with the attribute `least` for the level that was used.
#' @noRd
correlated_pairs <- function(evidence, edges, least, control,
                             most = 15 * sum(evidence$widths)) {
  p <- length(evidence$widths)
  rows <- list(
    data = .Call(C_fdr_residuals, evidence, keyed_pairs(edges, p)),
    weights = evidence$weights, standardize = FALSE, threads = control$threads,
    most = floor(most)
  )
  repeat {
    rows$level <- sqrt(-expm1(-least / evidence$n))
    found <- .Call(C_large_pairs, rows, identity)
    if (!is.null(found) || rows$level > 0.999) break
    least <- 1.25 * least + 0.1
  }
  node <- rep(seq_len(p), evidence$widths)
  keys <- pair_key(node[found$i], node[found$j], p)
  structure(unique(keys[node[found$i] < node[found$j]]), least = least)
}

#' Did a fit end with a graph that was chosen by its false discovery rate?
#' @param fit A list.
#' @noRd
is_fdr_fit <- function(fit) {
  selection <- fit[["selection"]]
  is.list(selection) && identical(selection[["rule"]], "fdr")
}

#' The lines of `print()` that say how such a graph was chosen.
#' @inheritParams read_path
#' @noRd
fdr_lines <- function(fit, arg) {
  selection <- read_stored(read_path(fit, arg), "pqn_fit", arg, list(
    selection = function(x) {
      is_numbers(x[["expected_false"]], 1L) &&
        (is.null(x[["caveat"]]) || is_string(x$caveat))
    }
  ))$selection
  false <- selection$expected_false
  text <- if (is.na(false)) {
    "The search did not finish."
  } else if (false > 0) {
    shown <- if (false < 1.5) signif(false, 1L) else round(false)
    paste(c(
      sprintf(
        "Up to about %s false %s expected.",
        format(shown, big.mark = ","),
        if (shown == 1) "edge is" else "edges are"
      ),
      selection$caveat
    ), collapse = " ")
  }
  c(paste("Selected by", selection$label), strwrap(text, 79L, 2L, 2L))
}
