expect_like_glasso <- function(...) {
  testthat::skip_if_not_installed("glasso")
  ours <- pqn_glasso(...)
  theirs <- suppressWarnings(glasso::glasso(..., thr = 1e-10))
  testthat::expect_identical(lapply(ours, typeof), lapply(theirs, typeof))
  same <- c("w", "wi", "loglik", "errflag", "approx")
  testthat::expect_equal(ours[same], theirs[same], tolerance = 1e-4)
  testthat::expect_identical(ours$wi == 0, theirs$wi == 0)
}

test_that("pqn_glasso() agrees with glasso for each form of `rho`", {
  s <- cov(ggm_sample(50, 12))
  forms <- list(0.2, 1:12 / 30, outer(1:12, 1:12, "+") / 60, 0, 100)
  for (rho in forms) {
    expect_like_glasso(s, rho)
    expect_like_glasso(s, rho, nobs = 50)
    expect_like_glasso(s, rho, nobs = 50, penalize.diagonal = FALSE)
  }
})

test_that("pqn_glasso() agrees with glasso on `zero` and warm starts", {
  skip_if_not_installed("glasso")
  s <- cov(ggm_sample(50, 8))
  for (rho in c(0, 0.05)) {
    expect_like_glasso(s, rho, nobs = 50, zero = cbind(c(1, 5), c(3, 2)))
    expect_like_glasso(s, rho, zero = c(2, 4))
  }
  before <- glasso::glasso(s, 0.25)
  expect_like_glasso(
    s, 0.2, start = "warm", w.init = before$w, wi.init = before$wi
  )
})

test_that("pqn_glasso() takes glasso's arguments, in glasso's order", {
  skip_if_not_installed("glasso")
  expect_identical(formals(pqn_glasso), formals(glasso::glasso))
})

test_that("`thr`, `maxit` and `trace` take effect", {
  s <- cor(ggm_sample(30, 40))
  expect_lte(pqn_glasso(s, 0.05, thr = 1e-8)$del, 1e-8)
  expect_lt(pqn_glasso(s, 0.05, thr = 0.1)$niter, pqn_glasso(s, 0.05)$niter)
  expect_pqn_warning(short <- pqn_glasso(s, 0.05, maxit = 1), "`maxit`")
  expect_identical(short$niter, 1L)
  expect_output(pqn_glasso(s, 0.05, trace = TRUE), "iteration")
})

test_that("pqn_glasso() refuses what it cannot do", {
  s <- cor(ggm_sample(30, 3))
  bad <- list(
    approx = TRUE, zero = cbind(1, 4), zero = cbind(2, 2), zero = 1:3,
    nobs = -1, thr = NA, maxit = 1.5, start = "hot", w.init = s,
    penalize.diagonal = 2
  )
  for (at in seq_along(bad)) {
    expect_pqn_error(
      do.call(pqn_glasso, c(list(s, 0.1), bad[at])), paste0("`", names(bad)[at])
    )
  }
  for (rho in list(-1, 1:2, matrix(1:9, 3), diag(2))) {
    expect_pqn_error(pqn_glasso(s, rho), "`rho`")
  }
  expect_pqn_error(pqn_glasso(s), "`rho` is missing")
  expect_pqn_error(pqn_glasso(s, 0.1, start = "warm"), "`wi.init`")
  expect_pqn_error(pqn_glasso(indefinite_correlation(), 0.001), "raise `rho`")
})
