# Projections of ten million numbers against the usual sort in R, and how their
# time grows with the length.

simplex_by_sorting <- function(x, total) {
  sorted <- sort(x, decreasing = TRUE)
  pmax(x - max((cumsum(sorted) - total) / seq_along(x)), 0)
}

# Each makes our call and the peer's for a vector. The radii keep about a tenth
# of the coordinates, or of the groups.
projections <- list(
  "simplex" = function(x) {
    total <- 0.05 * length(x)
    list(
      ours = function() project(x, in_simplex(total)),
      peer = function() simplex_by_sorting(x, total)
    )
  },
  "L1 ball" = function(x) {
    radius <- 0.04 * length(x)
    list(
      ours = function() project(x, in_ball(radius, norm = 1)),
      peer = function() sign(x) * simplex_by_sorting(abs(x), radius)
    )
  },
  "group ball, groups of 4" = function(x) {
    groups <- rep(seq_len(length(x) / 4), each = 4L)
    radius <- 0.01 * length(x)
    list(
      ours = function() project(x, in_group_ball(groups, radius)),
      peer = function() {
        norms <- sqrt(as.vector(rowsum(x^2, groups)))
        x * (simplex_by_sorting(norms, radius) / norms)[groups]
      }
    )
  }
)

for (name in names(projections)) {
  bench_case(paste0(name, ", n = 1e7"), {
    x <- stats::rnorm(1e7)
    large <- projections[[name]](x)
    bench_time(large$ours, large$peer, "a sort in R",
      equal = function(ours, peer) max(abs(ours - peer)) <= 1e-12, target = 10
    )
    # Linear growth is 10. Leaving the processor's cache adds to that.
    small <- projections[[name]](x[seq_len(1e6)])
    seconds <- function(call) {
      stats::median(replicate(7L, time_calls(call, 1L)$seconds))
    }
    bench_value(
      "time at n = 1e7 over time at 1e6",
      seconds(large$ours) / seconds(small$ours)
    )
  })
}

bench_case("quadratic, 30 variables, 90 inequalities", needs = "quadprog", {
  h <- crossprod(matrix(stats::rnorm(60 * 30), 60L)) / 60
  d <- 3 * stats::rnorm(30)
  a <- matrix(stats::rnorm(90 * 30), 90L)
  b <- stats::runif(90)
  quadratic <- function(x) {
    gradient <- drop(h %*% x) - d
    list(value = sum(x * (gradient - d)) / 2, gradient = gradient)
  }
  bench_time(
    function() {
      minimize(numeric(30), quadratic, constraint = in_polyhedron(a, b))$par
    },
    function() quadprog::solve.QP(h, d, -t(a), -b)$solution,
    "quadprog::solve.QP",
    equal = function(ours, peer) {
      max(a %*% ours - b) <= 1e-12 &&
        no_worse(quadratic(ours)$value, quadratic(peer)$value)
    },
    target = 0.01
  )
})
