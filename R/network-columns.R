# The one reader of a table's columns, for every network model. It gives each
# column a type, and turns the table into a matrix of `cells`: the values of a
# continuous variable, the level numbers of any other, and NA where a value is
# missing.
#
# read_columns()   types the columns that a model is fitted to
# code_columns()   finds their levels, and makes the cells
# code_rows()      makes the cells of new rows, by a fit's levels
# decode_cells()   turns cells back into columns, for predictions and draws
#
# A model says which `kinds` of variable it takes. The rules for one column are
# in network-types.R, the checks of its levels in network-levels.R, and those of
# its values in suspects.R. Ratings are in network-scale.R.

network_kinds <- c("continuous", "ordinal", "categorical")

#' Settle each column's type, and convert the column to it.
#' @param x,types What the user gave.
#' @param kinds Character vector: some of `network_kinds`.
#' @param unweighted Logical: is each row known to be one observation? Then a
#'   category with too many levels is refused here, along with other columns.
#' @return From `new_columns()`.
#' @noRd
read_columns <- function(x, kinds = network_kinds, types = NULL,
                         unweighted = FALSE) {
  categories <- "categorical" %in% kinds
  if (categories && inherits(x, c("table", "ftable"))) {
    return(table_columns(x, types))
  }
  x <- without_padding(x)
  original <- if (is.data.frame(x)) x
  twice <- setdiff(colnames(x)[duplicated(colnames(x))], c("", NA))
  if (length(twice) > 0L) {
    inform(
      "Several columns are named %s, so later ones get a suffix such as .1.",
      enumerate(plain_names(twice), most = 3L)
    )
  }
  if (categories) {
    if ("continuous" %in% kinds) x <- without_times(x, c("Date", "POSIXt"))
    file <- check_not_file_name(x, "x", warn_columns)
    x <- as_frame(x, "x")
    if (ncol(x) == 1L) check_not_lines(x[[1L]])
    if (nrow(x) == 1L && !file) {
      warn_columns("`x` has only one row; each row should be an observation.")
    }
  } else {
    x <- plain_columns(x)
    # Numbers need no decision, and there may be a hundred thousand columns.
    words <- is.data.frame(x) && !is_plain_frame(x) &&
      any(vapply(x, is_words, NA))
    if (!words) {
      x <- as_numeric_matrix(x, "x", sparse = FALSE)
      whole <- length(original) == ncol(x)
      check_suspects(if (whole) original else x, "x", cells = x)
      return(new_columns(x, rep("continuous", ncol(x))))
    }
  }
  names <- variable_names(x)
  exempt <- names(types)
  types <- read_types(types, names)
  typed <- read_each_column(names, function(j) {
    type_column(x[[j]], original[[j]], names[j], types[[j]], kinds, unweighted)
  })
  if (!"continuous" %in% kinds) exempt <- names
  check_suspects(original %||% x, "x", exempt)
  x[] <- lapply(typed, `[[`, "values")
  new_columns(
    x, vapply(typed, `[[`, "", "type"),
    guessed = unname(is.na(types)) & all(network_kinds %in% kinds)
  )
}

#' @param x A data frame in which a continuous column is double and an ordinal
#'   one is an ordered factor; or a double matrix.
#' @param types Character vector: each column's type.
#' @param guessed Logical vector: which types were ours to choose, and were not
#'   given by the user or the model.
#' @param counts `NULL`, or for a contingency table how often each row occurs.
#' @return A list of those, and of the variables' distinct `names`.
#' @noRd
new_columns <- function(x, types, guessed = FALSE, counts = NULL) {
  list(
    x = x, names = variable_names(x), types = types, guessed = guessed,
    counts = counts
  )
}

#' The columns of a contingency table, with a row for each occupied cell.
#' @param x A `table` or an `ftable`.
#' @inheritParams read_columns
#' @noRd
table_columns <- function(x, types) {
  if (inherits(x, "ftable")) x <- as.table(x)
  if (is.null(dim(x))) abort("`x` is a damaged table: it has no dimensions.")
  counts <- check_weights(as.vector(x), length(x), "x")
  cells <- arrayInd(which(counts > 0), dim(x))
  columns <- lapply(seq_along(dim(x)), function(j) {
    labels <- dimnames(x)[[j]] %||% seq_len(dim(x)[j])
    factor(labels[cells[, j]], unique(labels))
  })
  names(columns) <- names(dimnames(x)) %||% character(length(columns))
  columns <- new_columns(
    list2DF(columns), rep("categorical", length(columns)),
    counts = counts[counts > 0]
  )
  if (!all(read_types(types, columns$names) %in% c(NA, "categorical"))) {
    abort("A table's variables are categorical; leave `types` out.")
  }
  columns
}

#' Any rectangle of data as a plain data frame, with its names as they were.
#' @param x What the user gave.
#' @param arg One string: the argument's name.
#' @inheritParams as_numeric_matrix
#' @noRd
as_frame <- function(x, arg, rowless = FALSE) {
  x <- plain_column(x)
  if (isS4(x)) x <- as_numeric_matrix(x, arg, FALSE, rowless = rowless)
  plain <- is.atomic(x) && !is.null(x)
  if (plain && length(dim(x)) < 2L) x <- list2DF(list(V1 = x))
  if (!is.data.frame(x) && !(plain && is.matrix(x))) {
    abort(
      "`%s` must be a data frame, a matrix or a table, not %s.%s", arg,
      describe(x), if (is.array(x)) " Pass counts through as.table()." else ""
    )
  }
  if (ncol(x) == 0L || nrow(x) == 0L && !rowless) {
    abort("`%s` is empty: it is %d x %d.", arg, nrow(x), ncol(x))
  }
  cells <- if (is.matrix(x)) unname(x) else unclass(x)
  n <- nrow(x)
  columns <- lapply(seq_len(ncol(x)), function(j) {
    column <- if (is.matrix(cells)) cells[, j] else cells[[j]]
    usable <- holds_numbers(column) | is.character(column) | is.factor(column)
    if (!usable || length(column) != n) {
      abort(
        "%s must be a factor, text, logical or numbers, not %s.",
        column_label(x, j, arg), describe(column)
      )
    }
    if (is.factor(column)) column else as.vector(unclass(column))
  })
  names(columns) <- plain_names(colnames(x) %||% character(ncol(x)))
  list2DF(columns)
}

#' A data frame without the columns that a trailing separator leaves in a file:
#' they are empty, and have only the name that the reader made up.
#' @param x Any object.
#' @noRd
without_padding <- function(x) {
  if (!is.data.frame(x) || nrow(x) == 0L) {
    return(x)
  }
  made_up <- "^(X([.][0-9]+)?|[.]{3}[0-9]+)?$"
  # Compiling the pattern takes a twentieth of a small fit's time.
  unnamed <- if (any(vapply(x, is.logical, NA, USE.NAMES = FALSE))) {
    grep(made_up, names(x), useBytes = TRUE)
  }
  empty <- unnamed[vapply(unnamed, function(j) {
    is.logical(x[[j]]) && all(is.na(x[[j]]))
  }, NA)]
  if (length(empty) == 0L) {
    return(x)
  }
  inform("Left out %s with no name.", count_of(length(empty), "empty column"))
  as.data.frame(x)[-empty]
}

#' A data frame with its durations as numbers.
#' @param x Any object.
#' @param others Character vector: further classes to convert.
#' @noRd
without_times <- function(x, others = NULL) {
  for (j in if (is.data.frame(x)) seq_along(x)) {
    if (inherits(x[[j]], c("difftime", others))) x[[j]] <- as.double(x[[j]])
  }
  x
}

#' Read every column. All the bad ones are refused in one error, and each kind
#' of warning is given once.
#' @param names Character vector: the columns of `x`.
#' @param read Function of a column's number, which may raise a `pqn_error` or
#'   call `warn_columns()`.
#' @param report The function that gives the warnings.
#' @return A list of what that gave.
#' @noRd
read_each_column <- function(names, read, report = warn_columns) {
  doubts <- list()
  column <- 0L
  found <- withCallingHandlers(
    lapply(seq_along(names), function(j) {
      column <<- j
      tryCatch(read(j), pqn_error = identity)
    }),
    pqn_column_warning = function(w) {
      doubts[[length(doubts) + 1L]] <<- c(unclass(w), column = column)
      invokeRestart("muffleWarning")
    }
  )
  same <- function(text, at) {
    if (length(at) > 0L) sprintf(text, enumerate(names[at], most = 20L))
  }
  bad <- which(vapply(found, inherits, NA, "pqn_error"))
  if (length(bad) == 0L) {
    kinds <- vapply(doubts, `[[`, "", "format")
    for (alike in if (length(kinds) > 0L) split(doubts, match(kinds, kinds))) {
      at <- vapply(alike[-1L], `[[`, 0L, "column")
      report(paste0(alike[[1L]]$message, same(" The same goes for %s.", at)))
    }
    return(found)
  }
  texts <- vapply(found[bad], conditionMessage, "")
  causes <- sub("^Column `.*?` of `x`", "", texts, perl = TRUE, useBytes = TRUE)
  alike <- split(seq_along(bad), match(causes, causes))
  lines <- vapply(utils::head(alike, 4L), function(at) {
    paste0(texts[at[1L]], same(" The same goes for %s.", bad[at[-1L]]))
  }, "")
  rest <- same("Also look at %s.", bad[unlist(alike[-(1:4)])])
  abort(paste(c(lines, rest), collapse = "\n"))
}

#' "Column `name` of `x`", as the subject of a sentence.
#' @param name,arg Strings: the variable, and the argument that holds it.
#' @noRd
variable_label <- function(name, arg = "x") {
  sprintf("Column `%s` of `%s`", name, arg)
}

#' The cells of typed columns, and their levels.
#' @param columns From `read_columns()`.
#' @param categories Logical: does the model take categorical variables?
#' @return A list of the `cells`, and of `levels`: a named list that has `NULL`
#'   for a continuous variable, or `NULL` if `x` is already a matrix.
#' @noRd
code_columns <- function(columns, categories) {
  x <- columns$x
  levels <- NULL
  if (is.data.frame(x)) {
    coded <- lapply(seq_along(x), function(j) {
      column <- plain_column(x[[j]])
      label <- variable_label(columns$names[j])
      if (columns$types[j] == "categorical") {
        return(code_categories(column, label))
      }
      if (categories && all(is.na(column))) abort_empty(label)
      if (columns$types[j] == "continuous") {
        return(list(codes = column))
      }
      known <- levels(column)
      list(codes = match_levels(column, known, label), levels = known)
    })
    x[] <- lapply(coded, `[[`, "codes")
    levels <- stats::setNames(lapply(coded, `[[`, "levels"), columns$names)
  }
  list(cells = as_cells(x, categories, "x"), levels = levels)
}

#' A categorical column's `levels`, as `factor()` would find them, and its
#' `codes`. Blank text is missing.
#' @param x A factor, or a plain vector.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
code_categories <- function(x, label) {
  small <- is.integer(x) && !anyNA(x) && min(x) >= 0L && max(x) < 256L
  if (small || is.factor(x)) {
    # These are coded by a look-up, which is far quicker than matching.
    index <- if (small) x + 1L else as.integer(x)
    known <- if (small) 0:255 else levels(x)
    values <- if (small) known[tabulate(index, 256L) > 0L] else known
  } else {
    index <- NULL
    values <- sort(unique(x))
  }
  if (is.double(values)) {
    odd <- values[is.infinite(values) | values != round(values)]
    if (length(odd) > 0L) abort_not_discrete(label, odd[1L])
  }
  values <- unique(values[!is_blank(values)])
  if (length(values) == 0L) abort_empty(label)
  codes <- if (is.null(index)) match(x, values) else match(known, values)[index]
  list(codes = codes, levels = make.unique(as.character(values)))
}

#' @inheritParams code_categories
#' @noRd
abort_empty <- function(label) {
  abort("%s has only missing values; leave it out.", label)
}

#' The matrix of coded columns. A model without categories keeps the names of
#' the rows and columns, and is always given doubles.
#' @param x A data frame or, without categories, anything that the user gave.
#' @inheritParams code_columns
#' @inheritParams as_frame
#' @noRd
as_cells <- function(x, categories, arg) {
  if (categories) {
    return(matrix(unlist(x, use.names = FALSE), nrow(x), ncol(x)))
  }
  x <- as_numeric_matrix(x, arg, sparse = FALSE, rowless = TRUE)
  check_finite(x, arg, missing = TRUE)
}

#' The cells of new rows, with a fit's columns in its order.
#' @param x What the user gave.
#' @param names Character vector: the fit's variables.
#' @param levels `NULL`, or a list of the levels of each variable that has any.
#' @inheritParams as_cells
#' @noRd
code_rows <- function(x, names, levels, categories, arg = "newdata") {
  x <- match_columns(x, names, arg)
  if (categories) x <- as_frame(without_times(x), arg, rowless = TRUE)
  by_level <- if (categories) {
    seq_along(names)
  } else if (is.data.frame(x)) {
    which(lengths(levels) > 0L & !vapply(x, holds_numbers, NA))
  }
  for (j in by_level) {
    label <- variable_label(names[j], arg)
    x[[j]] <- if (length(levels[[j]]) > 0L) {
      match_levels(x[[j]], levels[[j]], label)
    } else {
      as_measurements(x[[j]], label, "Correct it, or set it to NA.")
    }
  }
  cells <- as_cells(x, categories, arg)
  # A model without categories also takes numbers between a rating's levels.
  for (j in setdiff(which(lengths(levels) > 0L), by_level)) {
    cells[, j] <- on_scale(cells[, j], levels[[j]], back = TRUE)
  }
  cells
}

#' A column's level numbers, or `NA` where it is blank.
#' @inheritParams code_categories
#' @param known Character vector: the levels.
#' @noRd
match_levels <- function(x, known, label) {
  usable <- replace(known, is_blank(known), NA)
  codes <- if (is.numeric(x)) {
    # A level is a number as R prints it, to 15 digits.
    match(signif(x, 15L), text_as_numbers(usable), incomparables = NA)
  } else if (is.factor(x)) {
    match(levels(x), usable, incomparables = NA)[x]
  } else {
    match(as.character(x), usable, incomparables = NA)
  }
  unmatched <- x[is.na(codes)]
  unknown <- as.vector(unmatched[!is_blank(unmatched)])
  if (length(unknown) > 0L) {
    abort(
      paste(
        "%s holds %s, which the fit has not seen; it knows only %s. Recode it,",
        "or set it to NA."
      ),
      label, describe(unknown[1L]), enumerate(known, '"')
    )
  }
  codes
}

#' A data frame of doubles, ordered factors and factors. An ordinal variable
#' gets its nearest level.
#' @param cells A matrix of cells, or a list of its columns.
#' @param types Character vector: each variable's type.
#' @param levels Named list: each variable's levels.
#' @noRd
decode_cells <- function(cells, types, levels) {
  columns <- lapply(seq_along(types), function(j) {
    column <- if (is.matrix(cells)) unname(cells[, j]) else cells[[j]]
    if (types[j] == "continuous") {
      return(column)
    }
    known <- levels[[j]]
    ordinal <- types[j] == "ordinal"
    if (ordinal) column <- pmin(pmax(round(column), 1L), length(known))
    class <- c(if (ordinal) "ordered", "factor")
    structure(as.integer(column), levels = known, class = class)
  })
  list2DF(stats::setNames(columns, names(levels)))
}
