# Signs that a column's levels are not the categories that the user meant.

#' Refuse, warn of or report what is odd about each column's levels.
#' @param x The user's data, from `mrf_as_frame()`.
#' @param data From `mrf_read_data()`: the rows that will be used.
#' @noRd
mrf_check_levels <- function(x, data) {
  counts <- data$weights
  if (data$weight_type == "sampling") counts[] <- 1
  n <- max(length(counts), sum(counts))
  lone <- read_each_column(names(x), function(j) {
    once <- FALSE
    label <- sprintf("Column `%s` of `x`", names(x)[j])
    levels <- data$levels[[j]]
    if (is.character(x[[j]])) {
      if (ncol(x) == 1L) mrf_check_split(levels)
      once <- n >= 20 & mrf_level_totals(data, j, counts) == 1
      mrf_check_text(levels, once, label)
    }
    mrf_check_count(length(levels), n, x[[j]], label)
    if (!holds_numbers(x[[j]])) mrf_check_spellings(levels, label)
    levels[once]
  })
  mrf_report_levels(
    "Text seen only once, perhaps by mistake, is a level of its own: %s.",
    lone, names(x)
  )
  categorical <- !(data[["measured"]] %||% FALSE)
  mrf_report_constants(names(x)[data$sizes == 1L & categorical])
}

#' @param constant Character vector: the names of the constant columns.
#' @noRd
mrf_report_constants <- function(constant) {
  if (length(constant) > 0L) {
    inform(
      "%s %s constant, and can have no edges.",
      enumerate(constant), if (length(constant) == 1L) "is" else "are"
    )
  }
}

#' The total weight at each level of one variable.
#' @inheritParams mrf_check_levels
#' @param j Integer: the variable.
#' @param weights Numeric vector: one for each row.
#' @noRd
mrf_level_totals <- function(data, j, weights = data$weights) {
  codes <- data$codes[, j]
  if (min(weights) == max(weights)) {
    return(weights[1L] * tabulate(codes))
  }
  seen <- !is.na(codes)
  if (any(seen)) as.vector(rowsum(weights[seen], codes[seen])) else 0
}

#' Report the levels that the fit will not have, and why.
#' @inheritParams mrf_check_levels
#' @param all A list of the `codes` and `levels` before any row was left out.
#' @param weighted Integer vector: those of its rows that have a weight.
#' @noRd
mrf_report_absent_levels <- function(data, all, weighted) {
  had <- data$levels
  if (length(weighted) > length(data$rows)) {
    had <- Map(union, had, mrf_subset(all, weighted, NULL)$levels)
  }
  mrf_report_levels(
    "Left out the levels that no row has: %s.",
    Map(setdiff, all$levels, had), names(had)
  )
  mrf_report_levels(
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
mrf_report_levels <- function(text, levels, names) {
  if (any(lengths(levels) > 0L)) {
    quoted <- encodeString(unlist(levels), quote = '"')
    items <- sprintf("%s of `%s`", quoted, rep(names, lengths(levels)))
    inform(text, enumerate(items, ""))
  }
}

#' Refuse a lone column that holds whole lines of a file.
#' @inheritParams mrf_check_text
#' @noRd
mrf_check_split <- function(levels) {
  if (all(grepl("[;,|\t]", levels, useBytes = TRUE))) {
    abort(
      "`x` has one column, of text such as %s. Read the file with its `sep`.",
      describe(levels[1L])
    )
  }
}

#' Refuse a column with too many levels to be a category.
#' @param k,n Numbers: how many levels, and how many observations.
#' @param x The column. Making it a factor shows that its levels are meant.
#' @param label One string: the subject of a sentence about the column.
#' @noRd
mrf_check_count <- function(k, n, x, label) {
  most <- if (is.numeric(x)) 20L else 256L
  if (k > most || k > max(n / 2, 7)) {
    abort(
      paste(
        "%s has %s in %s, so it looks like an identifier or a measurement.",
        "Leave it out, or group its values, as with cut().%s"
      ),
      label, count_of(k, "distinct value"), count_of(round(n), "row"),
      if (k <= min(256, n / 2)) " If they are categories, use factor()." else ""
    )
  }
}

#' @inheritParams mrf_check_count
#' @param value One number or string from the column.
#' @noRd
mrf_abort_continuous <- function(label, value) {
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
mrf_fold_text <- function(x) {
  x <- iconv(tolower(plain_spaces(x)), "UTF-8", "ASCII", sub = "byte")
  trimws(gsub(" +", " ", x))
}

#' Catch numbers that were read as text, and text that stands for "missing".
#' @param levels Character vector: a text column's levels.
#' @param once Logical vector: which of them occur once among many rows.
#' @inheritParams mrf_check_count
#' @noRd
mrf_check_text <- function(levels, once, label) {
  text <- mrf_fold_text(levels)
  marks <- c("na", "n/a", "#n/a", "n.a.", "nan", "null", "?", ".", "-", "--")
  mark <- text %in% marks
  number <- grepl("^[-+]?[0-9]*[.,]?[0-9]+$", text)
  fraction <- number & grepl("[.,]0*[1-9]", text)
  if (any(fraction) && all(number | mark)) {
    mrf_abort_continuous(label, levels[fraction][1L])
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
  report <- if (any(number) && all(number | mark)) abort else warn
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
#' @inheritParams mrf_check_text
#' @noRd
mrf_check_spellings <- function(levels, label) {
  text <- sub("^\\+?0*([0-9]+)([.,]0+)?$", "\\1", mrf_fold_text(levels))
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
    warn(
      paste(
        "%s has the spellings %s, which count as different levels.",
        "Recode them if they are the same."
      ),
      label, enumerate(shown, "")
    )
  }
}

#' Refuse the counts that `as.data.frame()` makes of a table as a variable.
#' @inheritParams mrf_check_levels
#' @noRd
mrf_check_counts_column <- function(x) {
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
