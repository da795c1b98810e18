# Which type of variable a column is, and the columns that are no variable.

#' One column's `type`, and its `values` as that type.
#' @param x The column, without any labels or class of dates.
#' @param original The column as the user gave it, or `NULL`.
#' @param name One string: its name.
#' @param type One string: the type that the user gave it, or `NA`.
#' @inheritParams read_columns
#' @noRd
type_column <- function(x, original, name, type, kinds, unweighted) {
  label <- variable_label(name)
  if (!"categorical" %in% kinds) {
    if (is_words(x)) x <- as_ranked(x, "ordinal" %in% kinds, label)
    type <- if (is.ordered(x)) "ordinal" else "continuous"
    return(list(type = type, values = x))
  }
  labels <- value_labels(original)
  if (identical(kinds, "categorical")) {
    if (is_words(x)) check_numbers_as_text(x, name, "x")
    return(list(type = kinds, values = if (is.null(labels)) x else original))
  }
  if (inherits(original, c("Date", "POSIXt"))) abort_date(label)
  guessed <- is.na(type)
  if (guessed) {
    check_is_variable(x, name, label)
    type <- guess_type(x, labels)
    if (is_words(x)) check_numbers_as_text(x, name, "x")
    if (all(unweighted, type == "categorical", !is.numeric(x))) {
      check_level_count(count_values(x), length(x), x, label)
    }
  }
  if (type != "categorical") {
    return(list(type = type, values = as_measured(x, type, label)))
  }
  values <- if (!is.null(labels)) {
    original
  } else if (is.numeric(x) || (is.character(x) && !guessed)) {
    # As a factor, it is spared the checks for numbers that are not categories.
    factor(replace(x, is_blank(x), NA))
  } else {
    x
  }
  list(type = type, values = values)
}

is_words <- function(x) is.factor(x) || is.character(x)

#' A column of words as an ordered factor, for a model without categories. Two
#' levels need no order, since it changes only signs. A column that is better
#' refused as not numeric is returned as it is.
#' @param x A factor or a character vector.
#' @param by_order Logical: does the model take ordinal variables?
#' @inheritParams abort_date
#' @noRd
as_ranked <- function(x, by_order, label) {
  cure <- '`correlation = "polychoric"`, "spearman" or "kendall"'
  if (is.ordered(x)) {
    if (!by_order) abort("%s is an ordered factor; use %s.", label, cure)
    return(as_ordinal(x, label))
  }
  used <- levels(factor(x[!is_blank(x)]))
  if (by_order && is.factor(x) && length(used) == 2L) {
    return(factor(x, used, ordered = TRUE))
  }
  # One word among numbers is more often a mark for a missing value.
  words <- length(non_numbers(used))
  item <- length(used) <= 10L &&
    if (by_order) {
      words >= 2L || (is.factor(x) && length(used) > 2L)
    } else {
      words >= 2L && words < length(used)
    }
  if (item) {
    abort(
      paste(
        "%s has categories with no order: %s. If they have one, give it as",
        "the `levels` of ordered()%s. If not, leave the column out, or use",
        "fit_mrf()."
      ),
      label, enumerate(encodeString(used, quote = '"'), ""),
      if (by_order) "" else paste(", and use", cure)
    )
  }
  x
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
  given <- if (!is.null(names(types))) plain_names(names(types))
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

#' Does a column hold consecutive numbers, each once?
#' @param x A factor, or a plain vector.
#' @param values Its distinct values.
#' @noRd
counts_rows <- function(x, values) {
  is.numeric(x) && length(x) >= 20L && length(values) == length(x) &&
    isTRUE(diff(as.double(range(x))) == length(x) - 1)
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
  named <- many && named
  if (named && is_repeated_label(x)) {
    abort(
      "%s %s If it is a variable, name it in `types`.", label,
      cluster_advice(name)
    )
  }
  if (whole && (named || counts_rows(x, values))) {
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
        "%s holds numbers as text, such as %s%s. Convert it with `%s`, or read",
        "the file with its `dec` and `na.strings`."
      ),
      label, describe(setdiff(values, words)[1L]),
      if (length(words) > 0L) {
        sprintf(
          ", and also %s, which is not a number and must be recoded first",
          describe(words[1L])
        )
      } else {
        ""
      },
      number_cure(setdiff(values, words), "column") %||% "as.numeric(column)"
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

#' A column's type, from its class. A column with two values is categorical
#' whatever its class, since it then needs neither an order nor a distribution.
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
    return(as_ordinal(x, label))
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
    numbers <- text_as_numbers(x)
    words <- which(is.na(numbers) & !is_blank(x))
    if (length(words) > 0L) {
      code <- number_cure(unique(x), "column")
      spelt <- !is.null(code) && !is.null(number_cure(x[words], ""))
      if (spelt) cure <- sprintf("Convert it with `%s`.", code)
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

#' Say which columns may be ratings, though they were not taken as such.
#' @inheritParams code_columns
#' @noRd
note_few_values <- function(columns) {
  if (!is.data.frame(columns$x)) {
    return(invisible())
  }
  like_rating <- function(j) {
    x <- columns$x[[j]]
    if (columns$types[j] == "categorical" && is.null(value_labels(x))) {
      return(FALSE)
    }
    x <- plain_column(x)
    values <- if (is.numeric(x)) few_values(x, 11L)[[1L]][, 1L]
    k <- length(values)
    scale <- k %in% 6:11 && diff(range(values)) <= 10 && length(x) > 2L * k
    (k %in% 3:5 || scale) && all(values == round(values))
  }
  texts <- c(
    continuous = paste(
      "%s %s only a few whole numbers, which are taken as measurements. For",
      'ratings, use `%s`; for codes, "categorical".'
    ),
    categorical = paste(
      "%s %s labelled codes, which are taken as categories with no order. For",
      "ratings, use `%s`."
    )
  )
  for (type in names(texts)) {
    at <- Filter(like_rating, which(columns$guessed & columns$types == type))
    names <- columns$names[at]
    if (length(at) == 0L) next
    inform(
      texts[[type]], enumerate(names), if (length(at) > 1L) "hold" else "holds",
      if (length(at) == length(columns$types)) {
        'types = "ordinal"'
      } else if (length(at) <= 3L) {
        types_code(names, "ordinal")
      } else {
        sub("[)]$", ", ...)", types_code(names[1L], "ordinal"))
      }
    )
  }
}

#' For each column, a matrix of its distinct values in order and of their
#' weights; or `NULL` if there are too many.
#' @param x A numeric matrix or vector.
#' @param most Whole number.
#' @param weights `NULL`, or a double for each row.
#' @noRd
few_values <- function(x, most, weights = NULL) {
  if (!is.double(x)) storage.mode(x) <- "double"
  .Call(C_few_values, x, list(most = most, weights = weights))
}
