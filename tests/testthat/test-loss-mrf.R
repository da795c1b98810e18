# The field that a vector of parameters means, read through `cells` alone.
field_from_cells <- function(loss, par) {
  cells <- loss$cells
  sizes <- lengths(loss$levels)
  node <- lapply(seq_along(sizes), function(i) {
    at <- which(cells$i == i & is.na(cells$j))
    par[at][order(cells$a[at])]
  })
  edge <- lapply(seq_len(nrow(loss$pairs)), function(e) {
    pair <- loss$pairs[e, ]
    at <- which(cells$i == pair[1] & cells$j %in% pair[2])
    table <- matrix(NA, sizes[pair[1]], sizes[pair[2]])
    replace(table, cbind(cells$a[at], cells$b[at]), par[at])
  })
  list(node = node, edge = edge, pairs = loss$pairs)
}

expect_matches_plain_r <- function(x, likelihood, weights = NULL, sd = 0.5) {
  loss <- suppressMessages(loss_mrf(x, likelihood, weights = weights))
  par <- withr::with_seed(2, rnorm(loss$n_par, sd = sd))
  field <- field_from_cells(loss, par)
  want <- mrf_reference(field, mrf_codes(x), likelihood, weights)
  gradient <- unlist(
    c(want$node, Map(want$cells, loss$pairs[, 1], loss$pairs[, 2]))
  )
  on_each_kernel_path(function() {
    got <- as.function(loss)(par)
    testthat::expect_equal(got$value, want$value, tolerance = 1e-12)
    testthat::expect_equal(got$gradient, unname(gradient), tolerance = 1e-10)
  })
}

test_that("both likelihoods match plain R for any mix of levels", {
  shapes <- list(3, c(2, 2), c(2, 5, 1, 3, 4), c(7, 2, 3, 2, 3, 3, 2, 4))
  for (likelihood in c("exact", "pseudo")) {
    for (sizes in shapes) {
      expect_matches_plain_r(mrf_chain(150, sizes), likelihood)
    }
    for (n in c(1, 63, 64, 65)) {
      without_column_warnings(expect_matches_plain_r(
        mrf_chain(n, c(2, 3, 3, 2, 3)), likelihood, seq_len(n)
      ))
    }
  }
})

test_that("the exact sum is right when it is split between threads", {
  x <- mrf_chain(200, c(12, 11, 9, 8, 7))
  expect_matches_plain_r(x, "exact")
  loss <- loss_mrf(x, "exact")
  par <- sin(seq_len(loss$n_par))
  on <- function(threads) {
    withr::with_options(
      list(pqnewton.threads = threads), as.function(loss)(par)
    )
  }
  expect_identical(on(1), on(2))
})

test_that("huge potentials do not overflow", {
  x <- mrf_chain(100, c(6, 5, 6, 5, 4, 3))
  for (likelihood in c("exact", "pseudo")) {
    expect_matches_plain_r(x, likelihood, sd = 2000)
    expect_matches_plain_r(x > 2, likelihood, sd = 2000)
  }
})

test_that("the gradient matches finite differences", {
  for (likelihood in c("exact", "pseudo")) {
    loss <- loss_mrf(mrf_chain(80, c(2, 3, 4)), likelihood)
    f <- as.function(loss)
    par <- cos(seq_len(loss$n_par))
    cells <- numeric_gradient(function(par) f(par)$value, par)
    expect_equal(f(par)$gradient, cells, tolerance = 1e-7)
  }
})

test_that("the layout is as documented", {
  loss <- loss_mrf(mrf_chain(80, c(2, 3, 4)))
  expect_equal(loss$n_par, 9 + 6 + 8 + 12)
  expect_equal(loss$groups, rep(c(NA, 1:3), c(9, 6, 8, 12)))
  expect_equal(unname(loss$pairs), cbind(c(1, 1, 2), c(2, 3, 3)))
  expect_equal(unlist(loss$cells[12, ]), c(i = 1, a = 1, j = 2, b = 2))
  expect_equal(loss$n, 80)
  expect_output(print(loss), "exact likelihood of a field on 3 variables")
})

test_that("minimize() on the full tables agrees with fit_mrf()", {
  x <- mrf_chain(300, c(2, 3, 4, 3))
  for (likelihood in c("exact", "pseudo")) {
    loss <- loss_mrf(x, likelihood)
    zero <- numeric(loss$n_par)
    for (norm in c(2, Inf)) {
      expect_equal(
        minimize(
          zero, loss, penalty = pen_group(loss$groups, 0.05, norm)
        )$value,
        fit_mrf(x, 0.05, likelihood = likelihood, norm = norm)$objective,
        tolerance = 1e-8
      )
      expect_equal(
        minimize(
          zero, loss, constraint = in_group_ball(loss$groups, 1, norm)
        )$value,
        fit_mrf(x, tau = 1, likelihood = likelihood, norm = norm)$objective,
        tolerance = 1e-8
      )
    }
  }
})

test_that("an edited loss is refused", {
  loss <- loss_mrf(mrf_chain(50, c(2, 3, 4)))
  edits <- list(
    codes = loss$codes + 1L, codes = loss$codes[-1, ], sizes = c(2L, 3L, NA),
    weights = -loss$weights, pairs = loss$pairs + 1L, pairs = loss$pairs[3:1, ],
    pairs = loss$pairs[-1, ], likelihood = "other"
  )
  # One pair fewer is a whole loss, of fewer parameters.
  blamed <- paste0("`", replace(names(edits), 7, "par"), "`")
  for (k in seq_along(edits)) {
    edited <- loss
    edited[[names(edits)[k]]] <- edits[[k]]
    expect_pqn_error(as.function(edited)(numeric(loss$n_par)), blamed[k])
  }
})
