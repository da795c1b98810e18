# The formula interface of the regression models. Their generics dispatch on a
# stand-in formula when `formula` is named, since `data` may then come first.

#' Build a design from a formula.
#'
#' Rows with a missing value are left out, with a message. Factors get the
#' contrasts that `lm()` would give them; one with a single level is left out,
#' with a message.
#' @param formula A two-sided formula.
#' @param data A data frame, a matrix, a list, or `NULL`.
#' @param weights `NULL`, or an unevaluated expression for the row weights,
#'   which may name a column of `data`.
#' @param env The environment of the user's call.
#' @param offset `NULL` if the model has no offset. Otherwise a list of the
#'   unevaluated expression for it, or of `NULL`; the formula's add to it.
#' @return A list: `offset`; `x`, without the intercept's column; `y` and
#'   `weights`, for `read_regression()` to check; `intercept`, a flag; and
#'   `recipe`, which the fit keeps for `new_design()`.
#' @noRd
formula_design <- function(formula, data, weights = NULL,
                           env = environment(formula), offset = NULL) {
  if (!inherits(formula, "formula")) {
    abort("`formula` must be like `y ~ x`, not %s.", describe(formula))
  }
  if (length(formula) != 3L) {
    abort("The formula needs a response on its left, as in `y ~ x`.")
  }
  data <- as_model_data(data, "data")
  frame <- model_frame(formula, data, "the formula and `data`")
  terms <- attr(frame, "terms")
  if (is.null(offset) && !is.null(attr(terms, "offset"))) {
    abort("The formula has an offset(), which is not supported.")
  }
  weights <- row_argument(weights, "weights", nrow(frame), data, env)
  total <- formula_offset(frame, offset[[1L]], data, env)
  rows <- complete_rows(frame, total)
  frame <- droplevels(take_rows(frame, rows))
  constant <- c(FALSE, vapply(frame[-1L], is_one_category, NA))
  if (any(constant)) {
    formula <- without_constants(terms, constant)
    frame <- model_frame(formula, data, "the formula and `data`")
    terms <- attr(frame, "terms")
    frame <- droplevels(take_rows(frame, rows))
  }
  check_predictors(frame[-1L])
  check_design_size(terms, frame)
  check_model_data(terms, data, nrow(frame))
  attr(frame, "terms") <- terms
  x <- stats::model.matrix(terms, frame)
  list(
    x = without_intercept(x), y = stats::model.response(frame),
    weights = take_rows(weights, rows), offset = take_rows(total, rows),
    intercept = attr(terms, "intercept") == 1L,
    recipe = list(
      terms = terms, levels = stats::.getXlevels(terms, frame),
      contrasts = attr(x, "contrasts"), offset = offset[[1L]]
    )
  )
}

#' An argument with a value for each row, which may name a column of `data`.
#' @param expression `NULL`, or what the user typed.
#' @param arg One string: the argument's name.
#' @param n Integer: the number of rows.
#' @inheritParams formula_design
#' @noRd
row_argument <- function(expression, arg, n, data, env) {
  if (is.null(expression)) {
    return(NULL)
  }
  scope <- model_scope(expression, data, env)
  value <- plain_column(tryCatch(eval(expression, scope$data, scope$env),
    error = function(e) {
      abort("Cannot find `%s`: %s.", arg, conditionMessage(e))
    }
  ))
  if (!is.null(value) && length(value) != n) {
    abort("`%s` must have length %d, not %d.", arg, n, length(value))
  }
  value
}

#' The sum of a frame's offsets and of the argument's, or `NULL`.
#' @param frame A model frame.
#' @inheritParams row_argument
#' @noRd
formula_offset <- function(frame, expression, data, env) {
  parts <- c(
    as.list(frame)[attr(attr(frame, "terms"), "offset")],
    list(row_argument(expression, "offset", nrow(frame), data, env))
  )
  Reduce(`+`, lapply(Filter(Negate(is.null), parts), read_offset, nrow(frame)))
}

#' An offset as doubles, which may be missing or infinite.
#' @param offset What the user gave.
#' @param n Integer: the number of rows.
#' @noRd
read_offset <- function(offset, n) {
  offset <- as_numeric_matrix(offset, "offset", FALSE, rowless = n == 0L)
  if (length(offset) != n || ncol(offset) > 1L) {
    abort("`offset` must have length %d, not %d.", n, length(offset))
  }
  c(offset)
}

#' The offset that a fit's formula and call give to new data. An argument that
#' names none of its columns, or indexes another object, belongs to the old rows
#' and gives `NULL`.
#' @inheritParams new_design
#' @noRd
new_offset <- function(newdata, recipe) {
  newdata <- as_model_data(newdata, "newdata")
  given <- recipe[["offset"]]
  elsewhere <- any(c("$", "[[", "[") %in% all.names(given)) ||
    !any(all.vars(given) %in% names(newdata))
  if (!is.null(given) && elsewhere) {
    return(NULL)
  }
  terms <- stats::delete.response(recipe$terms)
  frame <- model_frame(terms, newdata, "`newdata`")
  formula_offset(frame, given, newdata, environment(terms))
}

#' The design of new data, for `predict()`. Missing values stay in place.
#' @param newdata What the user gave.
#' @param names Character vector: the columns of the fit's design, without an
#'   intercept.
#' @param recipe From `formula_design()`, or `NULL` if there was no formula.
#' @return A double matrix or a `dgCMatrix`.
#' @noRd
new_design <- function(newdata, names, recipe = NULL) {
  if (!is.null(recipe)) {
    newdata <- as_model_data(newdata, "newdata")
    newdata <- tryCatch(apply_recipe(recipe, newdata), error = function(e) {
      abort("Cannot use `newdata`: %s.", conditionMessage(e))
    })
  }
  x <- match_columns(newdata, names)
  x <- as_numeric_matrix(x, "newdata", rowless = TRUE)
  check_finite(x, "newdata", missing = TRUE)
}

#' @inheritParams new_design
#' @noRd
apply_recipe <- function(recipe, newdata) {
  terms <- stats::delete.response(recipe$terms)
  frame <- plain_frame(terms, without_blanks(newdata), recipe$levels)
  stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
  without_intercept(stats::model.matrix(terms, frame, recipe$contrasts))
}

#' Data whose blank text is `NA`, as it was when the model was fitted.
#' @inheritParams as_model_data
#' @noRd
without_blanks <- function(data) {
  for (j in if (is.list(data)) which(vapply(data, is_words, NA))) {
    blank <- is_blank(data[[j]])
    if (any(blank)) data[[j]][blank] <- NA
  }
  data
}

#' @param x A model matrix.
#' @noRd
without_intercept <- function(x) x[, attr(x, "assign") != 0L, drop = FALSE]

#' @param data What the user gave.
#' @param arg One string: the argument's name.
#' @noRd
as_model_data <- function(data, arg) {
  check_separator(data, arg)
  if (is.matrix(data)) data <- as.data.frame(plain_column(data))
  if (is.list(data) && !all(validUTF8(as.character(names(data))))) {
    names(data) <- plain_names(names(data))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("`%s` must be a data frame, not %s.", arg, describe(data))
  }
  data
}

#' @inheritParams formula_design
#' @param what One string: what to blame if R cannot make the frame.
#' @noRd
model_frame <- function(formula, data, what) {
  tryCatch(
    plain_frame(formula, data),
    error = function(e) abort("Cannot use %s: %s.", what, conditionMessage(e))
  )
}

#' A model frame with all its rows. Variables are converted before the formula
#' transforms them, so that a missing code never enters `log(x)` or `scale(x)`.
#' @inheritParams formula_design
#' @param levels `NULL`, or a list: the levels that the factors must have.
#' @noRd
plain_frame <- function(formula, data, levels = NULL) {
  env <- environment(formula)
  scope <- model_scope(formula, data, env)
  environment(formula) <- scope$env
  frame <- stats::model.frame(formula, scope$data,
    na.action = stats::na.pass, xlev = levels
  )
  environment(attr(frame, "terms")) <- env
  plain_column(frame)
}

#' The `data` and the `env` in which an expression finds converted variables.
#' @inheritParams plain_scope
#' @inheritParams formula_design
#' @noRd
model_scope <- function(expression, data, env) {
  if (is.environment(data)) {
    return(list(data = plain_scope(expression, data), env = env))
  }
  if (is.data.frame(data)) {
    names <- all.vars(expression)
    data <- plain_elements(data, TRUE, "." %in% names | names(data) %in% names)
  } else if (!is.null(data)) {
    # R makes a data frame of a list, which needs haven if there are labels.
    data <- plain_elements(data, labels = isNamespaceLoaded("haven"))
  }
  list(data = data, env = plain_scope(expression, env, names(data)))
}

#' The rows with no missing or blank value, with a message about the others.
#' @param frame A model frame.
#' @param offset `NULL`, or a number for each row.
#' @noRd
complete_rows <- function(frame, offset = NULL) {
  lacks <- function(column) rowSums(matrix(is_blank(column), nrow(frame))) > 0
  incomplete <- Reduce(`|`, lapply(frame, lacks))
  if (!is.null(offset)) incomplete <- incomplete | is.na(offset)
  if (all(incomplete)) abort("`data` has no row without a missing value.")
  if (any(incomplete)) {
    empty <- length(still_empty(frame, which(incomplete))) == sum(incomplete)
    inform(
      if (empty) "Left out %s." else "Left out %s with missing values.",
      count_of(sum(incomplete), if (empty) "empty row" else "row")
    )
  }
  which(!incomplete)
}

#' @param column A column of a model frame.
#' @noRd
is_one_category <- function(column) {
  (is.character(column) || is.factor(column)) && length(unique(column)) < 2L
}

#' The formula with some variables taken out of every term, and a message.
#' @param terms A terms object.
#' @param constant Logical vector: one element for each of its variables.
#' @noRd
without_constants <- function(terms, constant) {
  labels <- "1"
  if (length(attr(terms, "factors")) > 0L) {
    uses <- attr(terms, "factors") > 0L
    dropped <- rownames(uses)[constant & rowSums(uses) > 0L]
    if (length(dropped) > 0L) {
      inform(
        "Left out %s with only one value: %s.",
        count_of(length(dropped), "variable"),
        enumerate(gsub("`", "", dropped, fixed = TRUE))
      )
    }
    labels <- c(labels, apply(uses & !constant, 2L, function(used) {
      paste(rownames(uses)[used], collapse = ":")
    }))
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  labels <- c(labels, vapply(variables[attr(terms, "offset")], deparse1, ""))
  stats::reformulate(
    labels[nzchar(labels)], terms[[2L]], attr(terms, "intercept") == 1L,
    environment(terms)
  )
}

#' Refuse a formula, in a model that has no response.
#' @param ... The arguments in which a user might put one.
#' @noRd
check_no_formula <- function(...) {
  if (any(vapply(list(...), inherits, NA, "formula"))) {
    abort(paste(
      "This model takes no formula, since it has no response.",
      'Give the columns to use as `x`, as in `data[c("a", "b", "c")]`.'
    ))
  }
}

#' Refuse numbers that were read as text, which would silently get a coefficient
#' for each value.
#' @param frame A data frame of complete predictors.
#' @noRd
check_predictors <- function(frame) {
  words <- which(vapply(frame, is_words, NA))
  for (j in words) {
    column <- frame[[j]]
    values <- unique(as.character(column))
    label <- column_label(frame, j, "data")
    numeric <- grepl("^ *[-+]?[0-9.,]+([eE][-+]?[0-9]+)? *$", values,
      useBytes = TRUE
    )
    suspect <- mean(numeric) > 0.5 && length(non_numbers(values)) > 0L
    if (suspect && (is.character(column) || length(values) > 10L)) {
      abort_not_numeric(column, label)
    }
  }
}

#' Refuse a design that is too large, before any of it is made.
#' @inheritParams without_constants
#' @param frame The complete rows of a model frame.
#' @noRd
check_design_size <- function(terms, frame) {
  levels <- vapply(frame, function(column) {
    if (is_words(column)) length(unique(column)) else NCOL(column)
  }, 0)
  uses <- attr(terms, "factors")
  if (length(uses) == 0L) {
    return(invisible())
  }
  levels <- levels[seq_len(nrow(uses))] * (rowSums(uses) > 0L)
  columns <- sum(exp(log(pmax(levels, 1)) %*% (uses > 0L)))
  most <- which.max(levels)
  cause <- if (is_words(frame[[most]])) {
    sprintf(
      " %s has %s; leave it out if it is an identifier.",
      column_label(frame, most, "data"), count_of(levels[most], "level")
    )
  }
  # R makes each factor's contrasts as a square matrix, and we copy the design.
  bytes <- 8 * (2 * nrow(frame) * columns + sum(levels^2))
  check_memory(bytes, "The formula's design", cause)
}

#' Warn of the columns in use that may not be what they seem.
#' @inheritParams without_constants
#' @inheritParams formula_design
#' @param n Integer: how many rows are complete.
#' @noRd
check_model_data <- function(terms, data, n) {
  if (!is.data.frame(data)) {
    return(invisible())
  }
  if (nrow(data) == 1L) {
    warn("`data` has only one row; each row should be an observation.")
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  uses <- attr(terms, "factors")
  used <- c(TRUE, if (length(uses) > 0L) rowSums(uses)[-1L] > 0L)
  bare <- as.character(Filter(is.name, variables[which(used)]))
  named <- unlist(lapply(variables[which(used)], all.vars))
  data <- as.data.frame(data)[names(data) %in% named]
  check_suspects(data, "data", setdiff(named, bare[-1L]), by_values = FALSE)
  data <- data[names(data) %in% bare[-1L] & vapply(data, is_words, NA)]
  read_each_column(names(data), function(j) {
    check_numbers_as_text(data[[j]], names(data)[j], "data")
    if (n >= 20L && count_values(data[[j]]) >= n) {
      warn_columns(
        "%s is different in every row, as an identifier is. Leave it out.",
        column_label(data, j, "data")
      )
    }
  })
}
