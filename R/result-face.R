# The face of an operator at a solution: the surface on which the active
# constraints and the penalties' kinks hold the parameters, and on which the
# objective is smooth. Each term of the operator gives a list of pieces, and a
# piece has any of these fields.
#
#   held, why   coordinates that cannot move, and one of `parameter_states`
#   rows        a matrix, or one vector: each row is orthogonal to the face
#   at          the coordinates that the next three fields refer to
#   slope, bend the gradient and Hessian of a penalty, along the face
#   curved      TRUE if they are those of an active constraint, which also holds
#               `slope` as a row, and counts times its Lagrange multiplier

#' The simple terms whose sum an operator is.
#' @param term A result of `combine_operators()`, or a part of one.
#' @noRd
simple_terms <- function(term) {
  parts <- switch(term$kind,
    chain = term[c("first", "second")],
    multiplier = term[c("by", "inner")],
    dykstra = term$parts
  )
  if (is.null(parts)) {
    return(list(term))
  }
  bounds <- separable_term(list(lower = term$lower, upper = term$upper))
  do.call(c, c(list(list(bounds)), lapply(unname(parts), simple_terms)))
}

#' All the pieces of a face.
#' @param terms A result of `simple_terms()`, of kinds that are in `face_kinds`.
#' @param x Double vector: the solution.
#' @param near Double vector: for each coordinate, a distance that counts as 0.
#' @noRd
face_pieces <- function(terms, x, near) {
  bounds <- lapply(terms, bound_pieces, x, near)
  rest <- lapply(terms, function(term) face_kinds[[term$kind]](term, x, near))
  do.call(c, c(rest, bounds))
}

#' For each kind of term, a function with the arguments of `bound_pieces()`.
#' @noRd
face_kinds <- list(
  separable = function(term, x, near) {
    l1 <- rep_len(term$l1 %||% 0, length(x))
    ridge <- rep_len(term$ridge %||% 0, length(x))
    smooth <- lapply(which(l1 > 0 | ridge > 0), function(j) {
      slope <- l1[j] * sign(x[j]) + ridge[j] * x[j]
      list(at = j, slope = slope, bend = ridge[j])
    })
    c(smooth, list(list(held = which(l1 > 0 & abs(x) <= near), why = "zero")))
  },
  simplex = function(term, x, near) list(list(rows = matrix(1, 1L, length(x)))),
  simplices = function(term, x, near) {
    lapply(term_groups(term, x), function(at) {
      list(rows = tabulate(at, length(x)))
    })
  },
  plane = function(term, x, near) {
    a <- rep_len(term$a, length(x))
    active <- !term$inequality || term$b - sum(a * x) <= sum(abs(a) * near)
    if (active) list(list(rows = a))
  },
  affine = function(term, x, near) list(list(rows = t(term$basis))),
  polyhedron = function(term, x, near) {
    row <- rep(seq_along(term$b), term$counts)
    reach <- term$values * x[term$columns] +
      abs(term$values) * near[term$columns]
    active <- unique(row)[rowsum(reach, row) >= term$b[unique(row)]]
    rows <- matrix(0, length(active), length(x))
    cells <- cbind(match(row, active), term$columns)
    used <- row %in% active
    rows[cells[used, , drop = FALSE]] <- term$values[used]
    list(list(rows = rows))
  },
  monotone = function(term, x, near) {
    list(list(rows = neighbour_ties(x, near, TRUE)))
  },
  tv = function(term, x, near) {
    pull <- term$lambda * sign(diff(x))
    list(list(
      rows = neighbour_ties(x, near, term$lambda > 0),
      at = seq_along(x), slope = c(0, pull) - c(pull, 0)
    ))
  },
  group = function(term, x, near) {
    norm_pieces(term_groups(term, x), term$lambda, term$norm, x, near)
  },
  ball = function(term, x, near) {
    ball_pieces(list(seq_along(x)), 1, term$norm, term$radius, x, near)
  },
  group_ball = function(term, x, near) {
    groups <- term_groups(term, x)
    ball_pieces(groups, term$weights %||% 1, term$norm, term$radius, x, near)
  },
  each_ball = function(term, x, near) {
    groups <- term_groups(term, x)
    do.call(c, Map(function(at, radius) {
      ball_pieces(list(at), 1, term$norm, radius, x, near)
    }, groups, rep_len(term$radius, term$n_groups)))
  },
  soc = function(term, x, near) {
    do.call(c, lapply(term_groups(term, x), cone_pieces, x, near))
  }
)

#' The pieces of a term's bounds, whatever its kind.
#' @param term One of `simple_terms()`.
#' @inheritParams face_pieces
#' @noRd
bound_pieces <- function(term, x, near) {
  lower <- rep_len(term[["lower"]] %||% -Inf, length(x))
  upper <- rep_len(term[["upper"]] %||% Inf, length(x))
  list(
    list(held = which(pmin(x - lower, upper - x) <= near), why = "bound"),
    list(held = which(lower == upper), why = "fixed")
  )
}

#' The coordinates of each group.
#' @inheritParams bound_pieces
#' @noRd
term_groups <- function(term, x) {
  unname(split(seq_along(x), factor(term$groups, seq_len(term$n_groups))))
}

#' Rows that tie `sign[i] * x[i]` to `sign[j] * x[j]`.
#' @param i,j Integer vectors of one length.
#' @param sign Double vector, with an element for each coordinate.
#' @noRd
tie_rows <- function(i, j, sign) {
  rows <- matrix(0, length(i), length(sign))
  rows[cbind(seq_along(i), i)] <- sign[i]
  rows[cbind(seq_along(j), j)] <- -sign[j]
  rows
}

#' Rows that tie equal neighbours.
#' @inheritParams face_pieces
#' @param counts Logical: for each pair or for all, does a tie hold it?
#' @noRd
neighbour_ties <- function(x, near, counts) {
  i <- which(counts & abs(diff(x)) <= near[-1L] + near[-length(x)])
  tie_rows(i, i + 1L, rep(1, length(x)))
}

#' One group's norm as a piece, with its `value`.
#' @param at Integer vector: the group's coordinates.
#' @param weight Number: what the norm is multiplied by.
#' @param norm Number: 1, 2 or `Inf`.
#' @inheritParams face_pieces
#' @noRd
norm_piece <- function(at, weight, norm, x, near) {
  size <- abs(x[at])
  zero <- size <= near[at]
  piece <- list(at = at, why = "zero")
  if (all(zero) || norm == 1) {
    piece$held <- at[zero]
    piece$slope <- weight * sign(x[at]) * !zero
  } else if (norm == 2) {
    radius <- max(size) * sqrt(sum((size / max(size))^2))
    u <- x[at] / radius
    across <- -tcrossprod(u)
    # 1 - u^2 would lose all its digits where one coordinate dominates.
    diag(across) <- vapply(seq_along(u), function(i) sum(u[-i]^2), 0)
    piece$slope <- weight * u
    piece$bend <- weight / radius * across
  } else {
    top <- at[which.max(size)]
    tied <- setdiff(at[max(size) - size <= near[at] + near[top]], top)
    piece$rows <- tie_rows(tied, rep(top, length(tied)), sign(x))
    piece$slope <- weight * sign(x[at]) * (at == top)
  }
  piece$value <- sum(piece$slope * x[at])
  piece
}

#' The pieces of a weighted sum of norms.
#' @param groups List of integer vectors.
#' @param weights Double vector: one for all groups, or one for each.
#' @inheritParams norm_piece
#' @noRd
norm_pieces <- function(groups, weights, norm, x, near) {
  weights <- rep_len(weights, length(groups))
  counted <- weights > 0 & lengths(groups) > 0L
  Map(norm_piece, groups[counted], weights[counted],
    MoreArgs = list(norm = norm, x = x, near = near)
  )
}

#' The pieces of a bound on such a sum: none unless it is active.
#' @param radius Number: the bound.
#' @inheritParams norm_pieces
#' @noRd
ball_pieces <- function(groups, weights, norm, radius, x, near) {
  norms <- norm_pieces(groups, weights, norm, x, near)
  gather <- function(field) unlist(lapply(norms, `[[`, field))
  at <- gather("at")
  slope <- gather("slope")
  slack <- radius - sum(gather("value"))
  if (is.null(at) || slack > sum(abs(slope) * near[at])) {
    return(list())
  }
  bend <- matrix(0, length(at), length(at))
  for (piece in norms) {
    inside <- match(piece$at, at)
    bend[inside, inside] <- piece$bend %||% 0
  }
  corners <- lapply(norms, function(piece) {
    piece[names(piece) %in% c("held", "why", "rows")]
  })
  c(corners, list(list(at = at, slope = slope, bend = bend, curved = TRUE)))
}

#' The pieces of one second-order cone, whose last coordinate is the radius.
#' @inheritParams norm_piece
#' @noRd
cone_pieces <- function(at, x, near) {
  last <- at[length(at)]
  if (all(x[last] <= near[last])) {
    return(list(list(held = at, why = "bound")))
  }
  piece <- norm_piece(at[-length(at)], 1, 2, x, near)
  slope <- c(piece$slope, -1)
  slack <- x[last] - piece$value
  if (is.null(piece$bend) || slack > sum(abs(slope) * near[at])) {
    return(list())
  }
  bend <- rbind(cbind(piece$bend, 0), 0)
  list(list(at = at, slope = slope, bend = bend, curved = TRUE))
}
