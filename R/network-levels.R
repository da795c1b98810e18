# Signs that a column's levels are not the categories that the user meant.

#' Refuse, warn of or report what is odd about each categorical column's levels.
#' @inheritParams code_columns
#' @param data From `new_data()`: the rows that will be used.
#' @noRd
check_levels <- function(columns, data) {
  counts <- data$weights
  if (data$weight_type == "sampling") counts[] <- 1
  n <- max(length(counts), sum(counts))
  at <- which(data$types == "categorical")
  names <- data$names[at]
  lone <- read_each_column(names, report = warn, function(k) {
    x <- plain_column(columns$x[[at[k]]])
    label <- variable_label(names[k])
    levels <- data$levels[[at[k]]]
    once <- FALSE
    if (is.character(x)) {
      once <- n >= 20 & level_totals(data$x[, at[k]], counts) == 1
      check_level_text(levels, once, label)
    }
    check_level_count(length(levels), n, x, label)
    if (!holds_numbers(x)) check_spellings(levels, label)
    levels[once]
  })
  report_levels(
    "Text seen only once, perhaps by mistake, is a level of its own: %s.",
    lone, names
  )
}

#' @param constant Character vector: the names of the constant columns.
#' @noRd
report_constants <- function(constant) {
  if (length(constant) > 0L) {
    inform(
      "%s %s constant, and can have no edges.",
      enumerate(constant), if (length(constant) == 1L) "is" else "are"
    )
  }
}

#' The total weight at each level of one variable.
#' @param codes Vector of level numbers, which may have missing values.
#' @param weights Numeric vector, as long.
#' @noRd
level_totals <- function(codes, weights) {
  if (min(weights) == max(weights)) {
    return(weights[1L] * tabulate(codes))
  }
  seen <- !is.na(codes)
  if (any(seen)) as.vector(rowsum(weights[seen], codes[seen])) else 0
}

#' Data without the levels of a categorical variable that none of its rows has.
#' One that is missing in every row becomes a constant.
#' @param data A list with the cells `x`, `types` and `levels`.
#' @noRd
without_unused_levels <- function(data) {
  for (j in which(data$types == "categorical")) {
    seen <- tabulate(data$x[, j], length(data$levels[[j]])) > 0L
    if (!any(seen)) seen[1L] <- TRUE
    if (!all(seen)) {
      data$x[, j] <- cumsum(seen)[data$x[, j]]
      data$levels[[j]] <- data$levels[[j]][seen]
    }
  }
  data
}

#' Report the levels that the fit will not have, and why.
#' @inheritParams check_levels
#' @param all From `code_columns()`: before any row was left out.
#' @param weighted Integer vector: those of its rows that have a weight.
#' @noRd
report_absent_levels <- function(data, all, weighted) {
  had <- data$levels
  if (length(weighted) > length(data$rows)) {
    more <- list(
      x = take_rows(all$cells, weighted), types = data$types,
      levels = all$levels
    )
    had <- Map(union, had, without_unused_levels(more)$levels)
  }
  report_levels(
    "Left out the levels that no row has: %s.",
    Map(setdiff, all$levels, had), names(had)
  )
  report_levels(
    paste(
      "Lost the levels that occur only in rows with missing values: %s.",
      '`na = "ml"` keeps them.'
    ),
    Map(setdiff, had, data$levels), names(had)
  )
}

#' One message that lists some levels, if there are any.
#' @param text One string, with a `%s` for the list.
#' @param levels List: some levels of each column.
#' @param names Character vector: the columns' names.
#' @noRd
report_levels <- function(text, levels, names) {
  if (any(lengths(levels) > 0L)) {
    quoted <- encodeString(unlist(levels), quote = '"')
    items <- sprintf("%s of `%s`", quoted, rep(names, lengths(levels)))
    inform(text, enumerate(items, ""))
  }
}

#' Refuse a lone column that holds whole lines of a file. If it is a factor, it
#' may be meant, and gets a warning.
#' @param x A factor, or a plain vector.
#' @noRd
check_not_lines <- function(x) {
  lines <- if (is_words(x)) as.character(x[!is_blank(x)])
  if (length(lines) > 0L && all(grepl("[;,|\t]", lines, useBytes = TRUE))) {
    (if (is.factor(x)) warn_columns else abort)(
      "`x` has one column, of text such as %s. Read the file with its `sep`.",
      describe(min(lines))
    )
  }
}

#' Refuse a column with too many levels to be a category.
#' @param k,n Numbers: how many levels, and how many observations.
#' @param x The column. Making it a factor shows that its levels are meant.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
check_level_count <- function(k, n, x, label) {
  most <- if (is.numeric(x)) 20L else 256L
  if (k > most || k > max(n / 2, 7)) {
    cure <- if (is_words(x)) number_cure(unique(x), "column")
    if (!is.null(cure)) {
      abort(
        paste(
          "%s holds numbers as text, with %s. If it is a measurement, convert",
          "it with `%s`. If it is an identifier, leave it out."
        ),
        label, count_of(k, "distinct value"), cure
      )
    }
    abort(
      paste(
        "%s has %s in %s, so it looks like an identifier or a measurement.",
        "Leave it out, or group its values, as with cut().%s"
      ),
      label, count_of(k, "distinct value"), count_of(round(n), "row"),
      paste0(
        "", if (k <= min(256, n / 2)) " If they are categories, use factor().",
        if (k <= n / 2) " If they mark people, give it as `cluster`."
      )
    )
  }
}

#' @inheritParams check_level_count
#' @param value One number or string from the column.
#' @noRd
abort_not_discrete <- function(label, value) {
  abort(
    paste(
      "%s is not discrete: it holds %s. Leave it out, group its values with",
      "cut(), or use factor() if they are categories."
    ),
    label, describe(value)
  )
}

#' Text in plain ASCII, without case or spare white space.
#' @param x Character vector, in any encoding or none.
#' @noRd
plain_text <- function(x) {
  x <- iconv(tolower(plain_spaces(x)), "UTF-8", "ASCII", sub = "byte")
  trimws(gsub(" +", " ", x))
}

#' Catch numbers that were read as text, and text that stands for "missing".
#' @param levels Character vector: a text column's levels.
#' @param once Logical vector: which of them occur once among many rows.
#' @inheritParams check_level_count
#' @noRd
check_level_text <- function(levels, once, label) {
  text <- plain_text(levels)
  marks <- c("na", "n/a", "#n/a", "n.a.", "nan", "null", "?", ".", "-", "--")
  mark <- text %in% marks
  number <- grepl("^[-+]?[0-9]*[.,]?[0-9]+$", text)
  fraction <- number & grepl("[.,]0*[1-9]", text)
  if (any(fraction) && all(number | mark)) {
    abort_not_discrete(label, levels[fraction][1L])
  }
  if (!all(number | mark) && all(number | once) && any(number & !once)) {
    abort(
      paste(
        "%s holds numbers, but once %s. Correct it, set it to NA, or make the",
        "column a factor if it is a category."
      ),
      label, describe(levels[!number][1L])
    )
  }
  # Signs are often the categories themselves.
  if (!any(mark) || "+" %in% text) {
    return(invisible())
  }
  report <- if (any(number) && all(number | mark)) abort else warn_columns
  report(
    paste(
      "%s holds %s, which is not a missing value to R. If it is meant as one,",
      "set it to NA, or read the file with `na.strings`. If it is a category,",
      "make the column a factor."
    ),
    label, describe(levels[mark][1L])
  )
}

#' Warn of levels that differ only in case or white space, or only in how a
#' number is written.
#' @inheritParams check_level_text
#' @noRd
check_spellings <- function(levels, label) {
  text <- sub("^\\+?0*([0-9]+)([.,]0+)?$", "\\1", plain_text(levels))
  alike <- text %in% text[duplicated(text)]
  if (any(alike)) {
    spellings <- levels[alike][order(match(text, text)[alike])]
    shown <- encodeString(spellings, quote = '"')
    # What cannot be seen is shown by its code point.
    hidden <- plain_spaces(spellings) != as_utf8(spellings)
    shown[hidden] <- encodeString(
      iconv(as_utf8(spellings[hidden]), "UTF-8", "ASCII", sub = "Unicode"),
      quote = '"'
    )
    warn_columns(
      paste(
        "%s has the spellings %s, which count as different levels.",
        "Recode them if they are the same."
      ),
      label, enumerate(shown, "")
    )
  }
}

#' Refuse the counts that `as.data.frame()` makes of a table as a variable.
#' @param x A data frame.
#' @noRd
check_counts_column <- function(x) {
  last <- ncol(x)
  flattened <- last > 1L && names(x)[last] == "Freq" &&
    is.numeric(x[[last]]) && !anyDuplicated(x[-last])
  if (flattened) {
    abort(paste(
      "Column `Freq` of `x` looks like the counts of a table.",
      "Leave it out of `x`, and pass it as `weights`."
    ))
  }
}
