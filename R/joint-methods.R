# Reading a fit from fit_joint().

#' @export
print.pqn_joint <- function(x, ...) {
  graph <- read_graph(read_networks(x, NULL, "x")[[1L]], NULL, "x")
  differ <- unique(difference_list(x)[c("from", "to")])
  print_several(
    x,
    c(
      "Gaussian networks of several groups",
      sprintf(
        "Data: %s of %s, in groups of %s",
        count_of(round(stats::nobs(x)), "observation"),
        count_of(length(graph$nodes), "variable"),
        enumerate(prettyNum(round(x$n), ","), "", most = 8L)
      )
    ),
    sprintf(
      "Penalty: %s, lambda = %g, fusion = %g", x$penalty, x$lambda, x$fusion
    ),
    paste("Edges that differ between groups:", nrow(differ))
  )
}

#' @rdname fit_joint
#' @param object A fit from `fit_joint()`.
#' @inheritParams pqn_several
#' @export
coef.pqn_joint <- function(object, network = NULL, ...) {
  each <- lapply(read_networks(object, network, "object"), stats::coef, ...)
  if (is.null(network)) each else each[[1L]]
}

#' @rdname fit_joint
#' @inheritParams predict.pqn_ggm
#' @export
simulate.pqn_joint <- function(object, nsim = 1, seed = NULL, network = NULL,
                               ...) {
  networks <- read_networks(object, network, "object")
  each <- with_seed(seed, lapply(networks, stats::simulate, nsim, ...))
  each <- Map(without_unseen, each, names(each), list(object))
  if (is.null(network)) each else each[[1L]]
}

#' @rdname fit_joint
#' @export
predict.pqn_joint <- function(object, newdata = NULL, network = NULL, ...) {
  check_dots_empty(...)
  networks <- read_networks(object, network, "object")
  if (!is.null(network)) {
    own <- stats::predict(networks[[1L]], newdata)
    return(without_unseen(own, names(networks), object))
  }
  inputs <- object[["inputs"]]
  name <- names(inputs[["by"]])
  if (is.null(newdata) && !is.null(name)) {
    by <- inputs$by[[1L]]
    newdata <- as.data.frame(inputs$x)
    newdata[names(networks[[1L]]$covariates)] <- inputs[["covariates"]]
  } else if (isTRUE(name %in% colnames(newdata))) {
    by <- as.data.frame(newdata)[[name]]
  } else {
    abort("Give `network`, or have the column of the groups in `newdata`.")
  }
  at <- match(as.character(plain_column(by)), names(networks))
  if (any(is.na(at) & !is_blank(by))) {
    odd <- as.character(by[is.na(at) & !is_blank(by)])
    abort("The fit has no group %s.", describe(odd[1L]))
  }
  rows <- split(seq_along(at), factor(at, seq_along(networks)))
  parts <- lapply(seq_along(networks), function(k) {
    stats::predict(object, take_rows(newdata, rows[[k]]), names(networks)[k])
  })
  whole <- do.call(rbind, parts)
  whole <- whole[match(seq_along(at), unlist(rows)), , drop = FALSE]
  `rownames<-`(whole, row_names(newdata))
}

#' A group's predictions or draws, with `NA` for what it was never asked.
#' @param x A matrix or a data frame.
#' @param name One string: the group.
#' @inheritParams graph_of
#' @noRd
without_unseen <- function(x, name, fit) {
  for (j in which(fit[["unseen"]][[name]] %in% TRUE)) is.na(x[, j]) <- TRUE
  x
}

#' @export
difference_list.pqn_joint <- function(x, ...) {
  check_dots_empty(...)
  networks <- read_networks(x, NULL, "x")
  graphs <- lapply(networks, read_graph, NULL, "x")
  nodes <- unname(graphs[[1L]]$nodes)
  p <- length(nodes)
  all <- overlay_graphs(graphs)
  keys <- pair_key(all$i, all$j, p)
  column <- function(graph) weights_of(graph, keys, p)
  weight <- do.call(cbind, lapply(graphs, column))
  entry <- do.call(cbind, lapply(networks, function(one) {
    k <- ggm_chosen(one, NULL)
    column(list(i = k$i, j = k$j, weight = k$x))
  }))
  left_out <- read_stored(x, "pqn_joint", "x", list(apart = function(x) {
    is.logical(x) && identical(dim(x), c(p, length(networks)))
  }))$apart
  entry[take_rows(left_out, all$i) | take_rows(left_out, all$j)] <- NA
  two <- utils::combn(length(networks), 2L)
  apart <- entry[, two[1L, ], drop = FALSE] != entry[, two[2L, ], drop = FALSE]
  at <- unname(which(apart, arr.ind = TRUE))
  edge <- at[, 1L]
  first <- two[1L, at[, 2L]]
  second <- two[2L, at[, 2L]]
  table <- data.frame(
    from = nodes[all$i[edge]], to = nodes[all$j[edge]],
    first = names(networks)[first], second = names(networks)[second],
    difference = weight[cbind(edge, first)] - weight[cbind(edge, second)]
  )
  `rownames<-`(table[order(-abs(table$difference)), ], NULL)
}

#' What `compare_networks()` gives for such a fit.
#' @inheritParams graph_of
#' @inheritParams joint_fields
#' @noRd
compare_groups <- function(fit, control) {
  fit <- read_stored(fit, "pqn_joint", "a", list(
    inputs = is.list, fdr = function(x) is_numbers(x, 1L)
  ))
  groups <- reread_groups(fit$inputs, control)
  tests <- joint_tests(groups, fit$fdr, control)
  nodes <- groups$problems[[1L]]$data$names
  edges <- data.frame(
    from = nodes[tests$pairs[, 1L]], to = nodes[tests$pairs[, 2L]],
    tests[c("p_value", "p_adjusted")]
  )
  new_stored(list(
    p_value = min(edges$p_adjusted, 1), groups = names(groups$problems),
    edges = `rownames<-`(edges[order(edges$p_adjusted, edges$p_value), ], NULL)
  ), "pqn_group_comparison")
}

#' @export
edge_list.pqn_group_comparison <- function(fit, ...) {
  check_dots_empty(...)
  read_stored(fit, "pqn_group_comparison", "fit", list(
    edges = is_table_of(c("from", "to"), c("p_value", "p_adjusted"))
  ))$edges
}

#' @export
print.pqn_group_comparison <- function(x, ...) {
  edges <- edge_list(x)
  writeLines(c(
    paste("Comparison of the networks of", count_of(length(x$groups), "group")),
    paste("Test that no edge differs: p =", format(x$p_value, digits = 2L)),
    sprintf(
      "Pairs: %d of %d with an adjusted p-value of at most 0.05\n",
      sum(edges$p_adjusted <= 0.05), nrow(edges)
    ),
    "Clearest differences:"
  ))
  print(utils::head(edges, 5L), digits = 2L, row.names = FALSE)
  invisible(x)
}
