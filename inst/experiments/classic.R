# The first-order baselines that the paper ran, with their original step rules.
# Those of minimize(method = "spg") and "gradient" are newer.
#
# Each takes a feasible start `x`; `evaluate`, a function of a point that
# returns its `value` and `gradient`; and `onto`, the projection. It runs until
# no step is left, unless `evaluate` leaves first.

#' The spectral projected gradient method of Birgin, Martinez and Raydan: the
#' long Barzilai-Borwein step, then a straight search that must improve on the
#' worst of ten values.
#' @param x Numeric vector or matrix.
#' @param evaluate,onto Functions.
classic_spg <- function(x, evaluate, onto) {
  now <- evaluate(x)
  recent <- now$value
  step <- 1 / max(abs(onto(x - now$gradient) - x))
  repeat {
    direction <- onto(x - min(max(step, 1e-10), 1e10) * now$gradient) - x
    slope <- sum(direction * now$gradient)
    if (slope >= 0) break
    share <- 1
    repeat {
      trial <- evaluate(x + share * direction)
      if (trial$value <= max(recent) + 1e-4 * share * slope) break
      cut <- -share * slope / (2 * (trial$value - now$value - share * slope))
      share <- share * if (cut >= 0.1 && cut <= 0.9) cut else 0.5
    }
    s <- share * direction
    curvature <- sum(s * (trial$gradient - now$gradient))
    step <- if (curvature > 0) sum(s^2) / curvature else Inf
    x <- x + s
    now <- trial
    recent <- utils::tail(c(recent, now$value), 10L)
  }
  x
}

#' Duchi, Gould and Koller's method for the dual of the graphical lasso. It
#' leaves alone the diagonal and the entries held at a bound, starts from the
#' step that minimises a quadratic model, and halves that until the value falls.
#' @inheritParams classic_spg
#' @param lambda Number: the bound on each entry.
classic_box_gradient <- function(x, evaluate, lambda) {
  now <- evaluate(x)
  repeat {
    k <- -now$gradient
    direction <- k * (x * sign(k) < lambda & row(k) != col(k))
    product <- k %*% direction
    step <- sum(diag(product)) / sum(product * t(product))
    repeat {
      if (!isTRUE(step > 1e-12)) {
        return(x)
      }
      point <- pmin(pmax(x + step * direction, -lambda), lambda)
      trial <- evaluate(point)
      if (trial$value <= now$value) break
      step <- step / 2
    }
    x <- point
    now <- trial
  }
}

#' Their method for blocks, which halves the step after a failure of Armijo's
#' test, and doubles it after a success.
#' @inheritParams classic_spg
classic_gradient <- function(x, evaluate, onto) {
  now <- evaluate(x)
  step <- 1
  while (step > 1e-12) {
    point <- onto(x - step * now$gradient)
    trial <- evaluate(point)
    good <- trial$value <= now$value + 1e-3 * sum((point - x) * now$gradient)
    if (good) {
      x <- point
      now <- trial
    }
    step <- if (good) 2 * step else step / 2
  }
  x
}
