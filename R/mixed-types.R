# What kind of variable each column of a table is.

network_kinds <- c("continuous", "ordinal", "categorical")

#' Settle each column's type, and convert the column to it.
#' @param x,types What the user gave.
#' @param unweighted Logical: is each row known to be one observation? Then a
#'   category with too many levels is refused here, along with other columns.
#' @return A list of `types`, named by variable; `guessed`, a logical for each;
#'   and `x`, in which a continuous column is double and an ordinal one is an
#'   ordered factor. A contingency table stays as it is.
#' @noRd
read_typed_columns <- function(x, types, unweighted = FALSE) {
  if (inherits(x, c("table", "ftable"))) {
    names <- variable_names(mrf_table_cells(x)$x)
    if (!all(read_types(types, names) %in% c(NA, "categorical"))) {
      abort("A table's variables are categorical; leave `types` out.")
    }
    types <- stats::setNames(rep("categorical", length(names)), names)
    return(list(x = x, types = types, guessed = logical(length(names))))
  }
  labelled <- if (is.data.frame(x)) as.list(x)
  x <- mrf_as_frame(without_times(x), "x", "numbers")
  names(x) <- variable_names(x)
  types <- read_types(types, names(x))
  guessed <- is.na(types)
  columns <- read_each_column(names(x), function(j) {
    column <- x[[j]]
    label <- sprintf("Column `%s` of `x`", names(x)[j])
    if (inherits(labelled[[j]], c("Date", "POSIXt"))) abort_date(label)
    labels <- value_labels(labelled[[j]])
    if (guessed[j]) {
      check_is_variable(column, names(x)[j], label)
      types[j] <<- guess_type(column, labels)
      if (unweighted && types[j] == "categorical" && !is.numeric(column)) {
        mrf_check_count(count_values(column), nrow(x), column, label)
      }
    }
    if (types[j] != "categorical") {
      as_measured(column, types[j], label)
    } else if (!is.null(labels)) {
      labelled[[j]]
    } else if (is.numeric(column) || (is.character(column) && !guessed[j])) {
      factor(replace(column, is_blank(column), NA))
    } else {
      column
    }
  })
  list(
    x = list2DF(stats::setNames(columns, names(x)), nrow(x)), types = types,
    guessed = unname(guessed)
  )
}

#' The type that the user gave each variable, or `NA`.
#' @param types What the user gave.
#' @param names Character vector: the variables.
#' @noRd
read_types <- function(types, names) {
  found <- stats::setNames(rep(NA_character_, length(names)), names)
  if (is.null(types)) {
    return(found)
  }
  if (is.list(types) && all(lengths(types) == 1L)) types <- unlist(types)
  if (!is.character(types) || length(types) == 0L || !is.null(dim(types))) {
    abort(
      '`types` must be named text, such as c(%s = "categorical"), not %s.',
      names[1L], describe(types)
    )
  }
  given <- names(types)
  if (is.null(given) && !length(types) %in% c(1L, length(names))) {
    abort(
      "`types` must be named, or have one type for all or for each of %s.",
      count_of(length(names), "column")
    )
  }
  unknown <- setdiff(given, names)
  if (length(unknown) > 0L) {
    abort(
      "`types` names `%s`, which is not a column of `x`.%s",
      unknown[1L], did_you_mean(unknown[1L], names)
    )
  }
  if (anyDuplicated(given)) {
    abort("`types` names `%s` twice.", given[anyDuplicated(given)])
  }
  found[given %||% names] <-
    vapply(unname(types), check_choice, "", "types", network_kinds)
  found
}

#' Read every column, and refuse all the bad ones in one error.
#' @param names Character vector: the columns of `x`.
#' @param read Function of a column's number, which may raise a `pqn_error`.
#' @return A list of what that gave.
#' @noRd
read_each_column <- function(names, read) {
  found <- lapply(seq_along(names), function(j) {
    tryCatch(read(j), pqn_error = identity)
  })
  bad <- which(vapply(found, inherits, NA, "pqn_error"))
  if (length(bad) == 0L) {
    return(found)
  }
  texts <- vapply(found[bad], conditionMessage, "")
  causes <- sub("^Column `.*?` of `x`", "", texts, perl = TRUE, useBytes = TRUE)
  alike <- split(seq_along(bad), match(causes, causes))
  same <- function(text, at) {
    if (length(at) > 0L) sprintf(text, enumerate(names[bad[at]], most = 20L))
  }
  lines <- vapply(utils::head(alike, 4L), function(at) {
    paste0(texts[at[1L]], same(" The same goes for %s.", at[-1L]))
  }, "")
  rest <- same("Also look at %s.", unlist(alike[-(1:4)]))
  abort(paste(c(lines, rest), collapse = "\n"))
}

#' How many distinct values a column has, without the blank ones.
#' @param x A factor, or a plain vector.
#' @noRd
count_values <- function(x) sum(!is_blank(unique(x)))

#' 'types = c(cyl = "ordinal")', as the user would type it.
#' @param names,types Character vectors.
#' @noRd
types_code <- function(names, types) {
  odd <- make.names(names) != names
  names[odd] <- encodeString(names[odd], quote = '"')
  sprintf("types = c(%s)", toString(sprintf('%s = "%s"', names, types)))
}

#' A data frame with its durations, dates and times as numbers.
#' @param x Any object.
#' @noRd
without_times <- function(x) {
  for (j in if (is.data.frame(x)) seq_along(x)) {
    if (inherits(x[[j]], c("difftime", "Date", "POSIXt"))) {
      x[[j]] <- as.double(x[[j]])
    }
  }
  x
}

#' @param label One string: the subject of a sentence about the column.
#' @noRd
abort_date <- function(label) {
  abort(
    paste(
      "%s holds dates or times. Leave it out, or turn it into a number, such",
      "as an age, or into a factor, such as a season."
    ),
    label
  )
}

#' Refuse a column that looks like row labels, dates or free text.
#' @param x A factor, or a plain vector.
#' @param name One string: its name.
#' @inheritParams abort_date
#' @noRd
check_is_variable <- function(x, name, label) {
  if (is.logical(x) || is.ordered(x)) {
    return(invisible())
  }
  values <- unique(x)
  values <- values[!is_blank(values)]
  many <- length(values) > 10L
  if (many && !is.numeric(x)) check_is_category(as.character(values), x, label)
  whole <- !is.numeric(x) || all(values == round(values))
  named <- grepl("(^|[^[:alpha:]])[Ii][Dd]$|[a-z]I[Dd]$", name, useBytes = TRUE)
  counts_rows <- is.numeric(x) && length(x) >= 20L &&
    length(values) == length(x) && diff(as.double(range(x))) == length(x) - 1
  if (whole && ((many && named) || isTRUE(counts_rows))) {
    abort(
      paste(
        "%s looks like an identifier: it has %s in %s. Leave it out, or name",
        "it in `types` if it is a variable."
      ),
      label, count_of(length(values), "distinct value"),
      count_of(length(x), "row")
    )
  }
}

#' @param values Character vector: a column's distinct values.
#' @inheritParams check_is_variable
#' @noRd
check_is_category <- function(values, x, label) {
  share_like <- function(pattern) mean(grepl(pattern, values, useBytes = TRUE))
  if (share_like("^ *[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}([ T]|$)") > 0.9) {
    abort_date(label)
  }
  number <- "^ *[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)? *$"
  if (is.character(x) && share_like(number) > 0.8 && share_like("[.,]") > 0.5) {
    words <- grep(number, values, invert = TRUE, value = TRUE, useBytes = TRUE)
    abort(
      paste(
        "%s holds numbers as text, such as %s%s. Convert it with",
        "as.numeric(), or read the file with its `dec` and `na.strings`."
      ),
      label, describe(setdiff(values, words)[1L]),
      if (length(words) > 0L) {
        paste0(", and also ", describe(words[1L]), ", which is not a number")
      } else {
        ""
      }
    )
  }
  answers <- sum(!is_blank(x))
  if (length(values) > answers / 4 && share_like("[^ ] +[^ ]+ +[^ ]") > 0.5) {
    abort(
      paste(
        "%s looks like free text: it has %s among %s. Leave it out, or code",
        "it into a few categories."
      ),
      label, count_of(length(values), "different answer"),
      format(answers, big.mark = ",")
    )
  }
}

#' Two values need no order and no distribution.
#' @inheritParams check_is_variable
#' @param labels From `value_labels()`.
#' @noRd
guess_type <- function(x, labels) {
  if (!is.numeric(x) && !is.ordered(x)) {
    return("categorical")
  }
  values <- unique(x)
  values <- values[!is.na(values)]
  coded <- !is.null(labels) && all(as.character(values) %in% labels)
  if (coded || (length(values) == 2L && !any(is.infinite(values)))) {
    "categorical"
  } else if (is.ordered(x)) {
    "ordinal"
  } else {
    "continuous"
  }
}

#' A continuous column as doubles, or an ordinal one as an ordered factor.
#' @inheritParams check_is_variable
#' @param type One string.
#' @noRd
as_measured <- function(x, type, label) {
  if (is.factor(x) && type == "ordinal") {
    return(factor(x, levels(x)[!is_blank(levels(x))], ordered = TRUE))
  }
  numbers <- as_measurements(x, label, if (type == "ordinal") {
    "Make it an ordered factor, whose levels give its order."
  } else {
    "Correct it, or make the variable ordinal or categorical."
  })
  if (type == "ordinal") factor(numbers, ordered = TRUE) else numbers
}

#' A column as finite doubles and `NA`.
#' @inheritParams check_is_variable
#' @param cure One string: what to do about text that is not a number.
#' @noRd
as_measurements <- function(x, label, cure) {
  if (!holds_numbers(x)) {
    text <- iconv(as.character(x), to = "ASCII", sub = "?")
    numbers <- suppressWarnings(as.double(text))
    words <- which(is.na(numbers) & !is_blank(x))
    if (length(words) > 0L) {
      abort(
        "%s holds %s, which is not a number. %s",
        label, describe(as.character(x[words[1L]])), cure
      )
    }
    x <- numbers
  }
  if (any(abs(x) > 1e150, na.rm = TRUE)) {
    row <- which(abs(x) > 1e150)[1L]
    abort(
      "%s holds %s in row %d. Correct it, or set it to NA.",
      label, format(x[row]), row
    )
  }
  as.double(x)
}

#' "3 continuous and 2 categorical".
#' @param types Character vector.
#' @noRd
count_types <- function(types) {
  counts <- table(factor(types, network_kinds))
  enumerate(paste(counts, network_kinds)[counts > 0L], "")
}
