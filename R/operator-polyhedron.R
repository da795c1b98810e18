# Polyhedra as terms. A term holds the rows of `A x <= b` one after another:
# `counts` of non-zero entries, and their `columns` and `values`. Linear terms
# join into one by stacking their rows; an equation is two rows.

#' The checked fields of in_polyhedron().
#' @param a,b What the user gave as `A` and `b`.
#' @noRd
polyhedron_fields <- function(a, b) {
  if (is.null(dim(a)) && holds_numbers(a)) a <- t(plain_column(a))
  a <- check_finite(as_numeric_matrix(a, "A"), "A")
  b <- by_name(b, rownames(a), "b", "row of `A`")
  b <- check_numbers(b, "b", c(1L, nrow(a)), infinite = TRUE)
  if (any(b == -Inf)) {
    abort(
      "`b` is -Inf for %s, so no point meets the constraints.",
      row_phrase(which(b == -Inf), rownames(a))
    )
  }
  list(A = a, b = b)
}

#' @inheritParams grouped_term
#' @noRd
polyhedron_term <- function(op, par) {
  fields <- polyhedron_fields(op[["A"]], op[["b"]])
  a <- fields$A
  n <- length(par)
  if (ncol(a) != n) {
    abort(
      "`A` must have one column for each of the %s, but has %d.",
      count_of(n, "coordinate"), ncol(a)
    )
  }
  at <- match_names(colnames(a), names(par), "A", "coordinate")
  if (!is.null(at)) a <- a[, order(at), drop = FALSE]
  source <- list(what = "`A`", rows = nrow(a), names = rownames(a))
  c(
    list(kind = "polyhedron", b = rep_len(fields$b, nrow(a))),
    column_entries(if (isS4(a)) Matrix::drop0(Matrix::t(a)) else t(a)),
    list(sources = list(source))
  )
}

#' The `counts`, `columns` and `values` of rows.
#' @param normals Double matrix or `dgCMatrix`, with a column for each row.
#' @noRd
column_entries <- function(normals) {
  if (isS4(normals)) {
    return(list(
      counts = diff(normals@p), columns = normals@i + 1L, values = normals@x
    ))
  }
  used <- normals != 0
  list(
    counts = as.integer(colSums(used)), columns = row(normals)[used],
    values = normals[used]
  )
}

#' A linear term as a polyhedron, without its bounds.
#' @param term A term: a polyhedron, plane, affine, simplices or monotone.
#' @param n Whole number: how many coordinates there are.
#' @noRd
as_polyhedron <- function(term, n) {
  if (term$kind == "polyhedron") {
    return(term)
  }
  rows <- switch(term$kind,
    plane = c(column_entries(matrix(term$a, n)), list(b = term$b)),
    affine = c(column_entries(term$basis), list(b = term$level)),
    simplices = list(
      counts = tabulate(term$groups, term$n_groups),
      columns = order(factor_codes(term), na.last = NA),
      values = rep(1, sum(!is.na(factor_codes(term)))),
      b = rep_len(term$total, term$n_groups)
    ),
    monotone = list(
      counts = rep(2L, n - 1L), columns = rep(seq_len(n - 1L), each = 2L) + 0:1,
      values = rep(if (term$decreasing) c(-1, 1) else c(1, -1), n - 1L),
      b = numeric(n - 1L)
    )
  )
  if (term$kind != "monotone" && !isTRUE(term$inequality)) {
    rows <- Map(c, rows, replace(rows, c("values", "b"), list(
      -rows$values, -rows$b
    )))
  }
  what <- switch(term$kind,
    plane = if (term$inequality) "half-space" else "hyperplane",
    affine = "the equations",
    simplices = "the simplices",
    monotone = "the monotone order"
  )
  c(rows, list(sources = list(list(what = what, rows = length(rows$b)))))
}

#' Replace some terms with one polyhedron.
#' @param terms List of terms, without their bounds.
#' @param chosen Logical vector: which of them to join.
#' @inheritParams as_polyhedron
#' @noRd
join_linear <- function(terms, chosen, n) {
  parts <- lapply(terms[chosen], as_polyhedron, n)
  fields <- c("b", "counts", "columns", "values", "sources")
  joined <- lapply(stats::setNames(fields, fields), function(field) {
    do.call(c, lapply(parts, `[[`, field))
  })
  c(terms[!chosen], list(c(list(kind = "polyhedron"), joined)))
}

#' "row 3", or "rows `low` and `high`".
#' @param rows Integer vector.
#' @param names `NULL`, or character vector: the names of all the rows.
#' @noRd
row_phrase <- function(rows, names) {
  labels <- sprintf("%d", rows)
  named <- if (!is.null(names)) !is_blank(names[rows])
  labels[named] <- sprintf("`%s`", names[rows][named])
  noun <- if (length(rows) == 1L) "row" else "rows"
  paste(noun, enumerate(labels, "", most = 12L))
}

#' C calls this with the rows that prove a polyhedron empty.
#' @param term A polyhedron's term.
#' @param rows Double vector: the rows' numbers. The `n` lower bounds and then
#'   the upper bounds follow the term's own rows.
#' @inheritParams as_polyhedron
#' @noRd
abort_conflict <- function(term, rows, n) {
  sizes <- vapply(term$sources, function(source) as.double(source$rows), 0)
  what <- vapply(term$sources, `[[`, "", "what")
  ends <- cumsum(c(0, sizes, n, n))
  rows <- sort(rows)
  found <- findInterval(rows, ends + 1)
  phrases <- vapply(unique(found), function(k) {
    at <- as.integer(rows[found == k] - ends[k])
    if (k > length(what)) {
      return(sprintf(
        "the %s bound of %s %s", c("lower", "upper")[k - length(what)],
        if (length(at) == 1L) "coordinate" else "coordinates", enumerate(at, "")
      ))
    }
    alike <- what == what[k]
    number <- if (sum(alike) > 1L) sum(alike[seq_len(k)])
    if (what[k] == "`A`") {
      owner <- if (is.null(number)) "`A`" else paste("polyhedron", number)
      paste(row_phrase(at, term$sources[[k]]$names), "of", owner)
    } else if (startsWith(what[k], "the ")) {
      what[k]
    } else {
      if (is.null(number)) paste("the", what[k]) else paste(what[k], number)
    }
  }, "")
  abort_disjoint(paste0(
    enumerate(phrases, "", most = 12L), " cannot hold",
    if (length(rows) > 1L) " together"
  ))
}
