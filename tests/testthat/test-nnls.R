test_that("KNex has the known residual sum of squares, sparse or dense", {
  utils::data("KNex", package = "Matrix", envir = environment())
  on_each_kernel_path(function() {
    fit <- fit_nnls(KNex$mm, KNex$y)
    expect_true(fit$converged)
    expect_equal(deviance(fit), 2716493.679, tolerance = 1e-9)
    expect_lt(nnls_optimality(KNex$mm, KNex$y, coef(fit)), 1e-13)
  })
  expect_equal(
    coef(fit_nnls(as.matrix(KNex$mm), KNex$y)), coef(fit_nnls(KNex$mm, KNex$y)),
    tolerance = 1e-10
  )
})

# The seeds on which fit_nnls() fails to match nnls::nnls(), or its certificate.
# Rounding alone passes 1e-10 when huge coefficients cancel, so the limit rises
# with them.
nnls_misses <- function(seeds, ...) {
  Filter(function(seed) {
    problem <- nnls_problem(seed, ...)
    x <- problem$x
    y <- problem$y
    fit <- fit_nnls(x, y)
    b <- fit$coefficients
    !fit$converged || !nnls_no_worse(x, y, b, nnls::nnls(x, y)$x) ||
      nnls_optimality(x, y, b) > nnls_attainable(x, y, b)
  }, seeds)
}

test_that("the residual is no worse than Lawson and Hanson's", {
  skip_if_not_installed("nnls")
  on_each_kernel_path(function() {
    expect_equal(nnls_misses(1:240), integer())
    expect_equal(nnls_misses(1:12, 150:300, 130:200), integer())
  })
  skip_on_cran()
  expect_equal(nnls_misses(241:4000), integer())
  expect_equal(nnls_misses(13:96, 100:400, 130:250), integer())
})

test_that("bounds, totals, weights and ridges agree with quadprog", {
  skip_if_not_installed("quadprog")
  distance <- function(seed, n, p) {
    set.seed(seed)
    x <- nnls_designs[[1L + seed %% 2L]](n, p)
    y <- drop(x %*% rnorm(p)) + rnorm(n)
    terms <- nnls_constraints(n, p)
    # quadprog refuses constraints that leave no interior.
    terms$upper <- terms$upper + 0.05
    if (!is.null(terms$total)) terms$total <- terms$total + 0.02
    ours <- do.call(fit_nnls, c(list(x, y), terms))$coefficients
    max(abs(ours - do.call(nnls_quadprog, c(list(x, y), terms))))
  }
  on_each_kernel_path(function() {
    expect_lt(max(vapply(1:100, distance, 0, n = 60L, p = 11L)), 1e-9)
  })
  skip_on_cran()
  expect_lt(max(vapply(101:1500, distance, 0, n = 50L, p = 8L)), 1e-9)
  expect_lt(max(vapply(1:24, distance, 0, n = 400L, p = 150L)), 1e-8)
})

test_that("degenerate constrained problems meet the optimality conditions", {
  misses <- function(seeds, ...) {
    Filter(function(seed) {
      problem <- nnls_problem(seed, ...)
      x <- problem$x
      y <- problem$y
      terms <- nnls_constraints(nrow(x), ncol(x))
      given <- if (seed %% 5L == 0L) Matrix::Matrix(x, sparse = TRUE) else x
      start <- if (seed %% 7L < 3L) 10 * rnorm(ncol(x))
      fit <- suppressWarnings(
        do.call(fit_nnls, c(list(given, y, start = start), terms))
      )
      b <- fit$coefficients
      limit <- nnls_attainable(x, y, b, terms$weights %||% 1)
      do.call(nnls_optimality, c(list(x, y, b), terms)) > limit ||
        (!fit$converged && limit < 1e-6)
    }, seeds)
  }
  expect_equal(misses(1:300), integer())
  # This one projects a far point on its total, which must still hold exactly.
  on_each_kernel_path(function() {
    expect_equal(misses(57L, 100:300, 130:200), integer())
  })
  skip_on_cran()
  expect_equal(misses(301:2500), integer())
  expect_equal(misses(1:60, 100:300, 130:200), integer())
})

test_that("the reported certificate is the documented one", {
  set.seed(1)
  x <- nnls_designs$scaled(30, 12)
  y <- rnorm(30)
  cases <- list(
    list(), list(lower = 0.5, upper = 2), list(total = 3, ridge = 2),
    list(weights = runif(30), lower = -1)
  )
  for (terms in cases) {
    arguments <- c(list(x, y, control = list(max_iter = 0)), terms)
    expect_pqn_warning(fit <- do.call(fit_nnls, arguments), "max_iter")
    b <- coef(fit)
    expect_equal(
      fit$optimality, do.call(nnls_optimality, c(list(x, y, b), terms))
    )
    rss <- nnls_rss(x, y, b, terms$weights %||% 1)
    expect_equal(deviance(fit), rss)
    expect_equal(fit$value, (rss + sum(terms$ridge * b^2)) / 2)
  }
})

test_that("coefficients at a bound are exactly at it", {
  set.seed(2)
  x <- matrix(rnorm(600), 60)
  truth <- c(0.1, 0.7, 0.1, 0.3, 0.7, 0.5, 0.1, 0.1, 0.7, 0.2)
  ends <- truth %in% c(0.1, 0.7)
  # With no noise, no gradient holds these against their bounds.
  for (total in list(NULL, sum(truth))) {
    b <- coef(
      fit_nnls(x, drop(x %*% truth), lower = 0.1, upper = 0.7, total = total)
    )
    expect_identical(b[ends], truth[ends])
    expect_equal(b, truth, tolerance = 1e-14)
  }
  expect_identical(
    coef(fit_nnls(x, rnorm(60), upper = 0.1, total = 1)), rep(0.1, 10)
  )
  expect_identical(coef(fit_nnls(x, rnorm(60), total = 0)), numeric(10))
  expect_identical(coef(fit_nnls(x, numeric(60), start = 1:10)), numeric(10))
})

test_that("many responses give what each gives alone, on any threads", {
  set.seed(3)
  designs <- list(
    nnls_designs$uniform(50, 8), nnls_designs$repeated(50, 8),
    nnls_designs$hilbert(50, 12), nnls_designs$blur(200, 140),
    Matrix::rsparsematrix(400, 150, 0.05)
  )
  for (x in designs) {
    m <- if (ncol(x) > 100L) 6L else 300L
    b <- matrix(rexp(ncol(x) * m), ncol(x))
    y <- as.matrix(x %*% b) + rnorm(nrow(x) * m)
    for (total in list(NULL, seq_len(m) / 10)) {
      fit <- fit_nnls(x, y, total = total, control = list(threads = 2))
      serial <- fit_nnls(x, y, total = total, control = list(threads = 1))
      expect_true(fit$converged)
      expect_identical(coef(fit), coef(serial))
      expect_equal(dim(coef(fit)), c(ncol(x), m))
      expect_equal(deviance(fit), colSums(residuals(fit)^2))
      for (j in c(1L, m)) {
        alone <- fit_nnls(x, y[, j], total = total[j])
        expect_equal(fitted(fit)[, j], fitted(alone), tolerance = 1e-9)
      }
    }
  }
})

test_that("cross products give the same fit as the rows", {
  set.seed(4)
  for (p in c(1L, 12L, 160L)) {
    x <- nnls_designs$mostly_zero(400, p)
    y <- matrix(rnorm(800, 1), 400)
    for (terms in list(list(), list(total = 0.5, upper = 0.6, ridge = 3))) {
      rows <- do.call(fit_nnls, c(list(x, y), terms))
      sparse <- Matrix::crossprod(Matrix::Matrix(x, sparse = TRUE))
      for (xx in list(crossprod(x), sparse)) {
        fit <- do.call(
          fit_nnls, c(list(xx, crossprod(x, y), gram = TRUE), terms)
        )
        expect_true(fit$converged)
        expect_equal(coef(fit), coef(rows), tolerance = 1e-10)
        expect_equal(fit$value + colSums(y^2) / 2, rows$value)
      }
    }
  }
})

test_that("a singular Gram matrix gives an optimal fit", {
  worst <- vapply(1:360, function(seed) {
    problem <- nnls_problem(seed)
    x <- problem$x
    y <- problem$y
    b <- fit_nnls(crossprod(x), crossprod(x, y), gram = TRUE)$coefficients
    nnls_optimality(x, y, b) / nnls_attainable(x, y, b)
  }, 0)
  expect_lte(max(worst), 1)
  # No X and y have these cross products, and the objective has no minimum.
  expect_pqn_warning(
    fit <- fit_nnls(diag(1:0), c(1, 1), gram = TRUE), "did not converge"
  )
  expect_false(fit$converged)
})

test_that("a warm start changes the work, and not the answer", {
  set.seed(5)
  for (p in c(20L, 200L)) {
    x <- nnls_designs$uniform(300, p)
    y <- drop(x %*% rnorm(p, 0.3))
    cold <- fit_nnls(x, y)
    warm <- fit_nnls(x, y, start = coef(cold))
    expect_lt(warm$iterations, cold$iterations)
    for (start in list(coef(cold), rep(-5, p), rep(1e12, p), rep(1e300, p))) {
      expect_equal(
        coef(fit_nnls(x, y, start = start)), coef(cold), tolerance = 1e-10
      )
    }
  }
})

test_that("the default iteration limit does not stop many exchanges", {
  set.seed(6)
  x <- nnls_designs$gaussian(4, 6000)
  y <- c(3000, -2000, 1000, 500)
  fit <- fit_nnls(x, y, upper = 1)
  expect_gt(sum(coef(fit) == 1), 2000)
  expect_lt(nnls_optimality(x, y, coef(fit), upper = 1), 1e-10)
})

test_that("a large sparse design is solved in little memory", {
  skip_on_cran()
  set.seed(7)
  withr::local_options(pqnewton.max_bytes = 2^28)
  for (size in list(c(1e5, 1e4), c(5e3, 1e4))) {
    x <- Matrix::rsparsematrix(
      size[1L], size[2L], nnz = 8 * size[1L], rand.x = runif
    )
    y <- as.vector(x %*% rbinom(size[2L], 1L, 0.2)) + rnorm(size[1L], sd = 0.2)
    for (total in list(NULL, 1000)) {
      fit <- fit_nnls(x, y, total = total)
      expect_true(fit$converged)
      expect_lt(nnls_optimality(x, y, coef(fit), total = total), 1e-10)
    }
  }
})
