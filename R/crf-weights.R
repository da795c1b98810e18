# Between a fit's weights, which have names, and the vector that C reads.

#' The fields `weights`, `transitions` and `ends` of a fit.
#' @param par Numeric vector, laid out as for `loss`.
#' @param loss From `crf_read_data()`.
#' @noRd
crf_unpack <- function(par, loss) {
  labels <- loss$labels
  k <- length(labels)
  at <- which(par != 0) - 1L
  at <- at[at < k * loss$n_features]
  feature <- at %/% k + 1L
  chain <- matrix(utils::tail(par, k * (k + 2L)), ncol = k, byrow = TRUE)
  list(
    weights = list2DF(list(
      column = loss$features$column[feature],
      value = loss$features$value[feature],
      label = factor(labels[at %% k + 1L], labels), weight = par[at + 1L]
    )),
    transitions = matrix(chain[-(1:2), ], k,
      dimnames = list(from = labels, to = labels)
    ),
    ends = matrix(chain[1:2, ], 2L, dimnames = list(c("start", "end"), labels))
  )
}

#' The reverse, for any features and labels. What the fit lacks is zero.
#' @param fit From `read_crf()`.
#' @param features Data frame of `column` and `value`.
#' @param labels Character vector.
#' @noRd
crf_pack <- function(fit, features, labels) {
  n <- nrow(features)
  par <- matrix(0, length(labels), n + 2L + length(labels))
  label <- match(crf_labels(fit), labels)
  cells <- cbind(label[fit$weights$label], crf_match(fit$weights, features))
  known <- stats::complete.cases(cells)
  par[cells[known, , drop = FALSE]] <- fit$weights$weight[known]
  kept <- !is.na(label)
  chain <- rbind(fit$ends, fit$transitions[kept, , drop = FALSE])
  par[label[kept], n + c(1:2, 2L + label[kept])] <- t(chain)[kept, ]
  as.vector(par)
}

#' The labels that have weights: the levels of `y` that occur.
#' @inheritParams crf_pack
#' @noRd
crf_labels <- function(fit) {
  levels(fit[["y"]])[tabulate(fit[["y"]], nlevels(fit[["y"]])) > 0L]
}

#' Like `match()`, for features.
#' @param x,table Data frames with `column` and `value`.
#' @noRd
crf_match <- function(x, table) {
  key <- function(features) {
    match(features$column, table$column) +
      as.double(nrow(table)) * match(features$value, table$value)
  }
  match(key(x), key(table))
}

#' The most probable labels as a factor, or the marginals as a matrix.
#' @param spec List: the tokens, as in a loss.
#' @inheritParams crf_unpack
#' @param rows From `crf_read_sequence()`; the result is in the user's order.
#' @param marginal Logical.
#' @param threads Whole number.
#' @noRd
crf_decode <- function(spec, par, rows, marginal, threads) {
  spec <- c(unclass(spec), list(marginal = marginal, threads = threads))
  found <- .Call(C_crf_decode, spec, par)
  found <- take_rows(found, if (!is.null(rows)) order(rows))
  if (marginal) {
    structure(found, dimnames = list(NULL, spec$labels))
  } else {
    structure(found + 1L, levels = spec$labels, class = "factor")
  }
}

#' Check the fields that the methods use.
#' @param fit What the user gave as a fit.
#' @param arg One string: the argument's name.
#' @noRd
read_crf <- function(fit, arg) {
  labels <- function() crf_labels(fit)
  is_labels <- function(x, levels = labels()) {
    is.factor(x) && is.character(levels) && identical(levels(x), levels) &&
      all(as.integer(x) %in% seq_along(levels))
  }
  is_table <- function(x, rows) {
    is.double(x) && identical(dim(x), c(rows, length(labels()))) &&
      all(is.finite(x))
  }
  number <- function(x) is_numbers(x, 1L) && is.finite(x)
  read_stored(fit, "pqn_crf", arg, list(
    y = function(x) {
      is_labels(x, levels(x)) && length(x) > 0L && linear_is_names(labels())
    },
    fitted = function(x) {
      is_labels(x, levels(fit$y)) && length(x) == length(fit$y)
    },
    columns = linear_is_names,
    categorical = function(x) isTRUE(x) || isFALSE(x),
    values = function(x) {
      is.list(x) && identical(names(x), if (fit$categorical) fit$columns) &&
        all(vapply(x, is.character, NA), !anyNA(x, recursive = TRUE))
    },
    weights = function(x) {
      is.data.frame(x) && all(
        lengths(x) == nrow(x), is.character(x[["column"]]),
        x[["column"]] %in% fit$columns, is.character(x[["value"]]),
        is.na(x[["value"]]) != fit$categorical, is_labels(x[["label"]]),
        is_numbers(x[["weight"]]), is.finite(x[["weight"]])
      )
    },
    transitions = function(x) is_table(x, length(labels())),
    ends = function(x) is_table(x, 2L),
    objective = number, loglik = number, lambda = number, ridge = number,
    n_sequences = number, n_features = number
  ))
}
