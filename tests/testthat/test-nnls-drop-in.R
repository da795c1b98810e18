test_that("every field matches that of nnls::nnls()", {
  skip_if_not_installed("nnls")
  set.seed(1)
  x <- nnls_designs$uniform(40, 8)
  y <- drop(x %*% rnorm(8, 0.5)) + rnorm(40)
  named <- `dimnames<-`(x, list(paste0("r", 1:40), letters[1:8]))
  cases <- list(
    some_bound = list(x, y), none_bound = list(x, rowSums(x) + y / 100),
    all_bound = list(x, -abs(y)), named = list(named, y),
    named_response = list(x, stats::setNames(y, 1:40)),
    column = list(named, matrix(y)), one = list(x[, 1L, drop = FALSE], y),
    not_unique = list(matrix(rnorm(120), 5), rnorm(5)),
    integers = list(matrix(rpois(80, 3), 40), 1:40)
  )
  for (case in cases) {
    ours <- do.call(pqn_nnls, case)
    theirs <- do.call(nnls::nnls, case)
    theirs[c("passive", "bound")] <- lapply(theirs[c("passive", "bound")], sort)
    expect_s3_class(ours, "nnls")
    expect_equal(unclass(ours), unclass(theirs), tolerance = 1e-11)
    expect_identical(lapply(ours, typeof), lapply(theirs, typeof))
    for (method in list(coef, fitted, residuals, deviance)) {
      expect_equal(method(ours), method(theirs), tolerance = 1e-11)
    }
  }
})

test_that("the result works without the nnls package", {
  fit <- pqn_nnls(A = Matrix::Diagonal(3), b = c(2, -1, 3))
  expect_identical(coef(fit), c(2, 0, 3))
  expect_identical(fitted(fit), cbind(c(2, 0, 3)))
  expect_identical(residuals(fit), cbind(c(0, -1, 0)))
  expect_identical(deviance(fit), 1)
  expect_output(print(fit), "converged.*squares: 1.*2 0 3")
  fit$x <- NULL
  expect_pqn_error(coef(fit), "`x`")
})

test_that("errors name the drop-in's own arguments", {
  expect_pqn_error(pqn_nnls(diag(2)), "`b` is missing")
  expect_pqn_error(pqn_nnls(diag(2), 1:3), "`b` must be a vector of length 2")
  expect_pqn_error(pqn_nnls(diag(2), diag(2)), "fit_nnls")
  expect_pqn_error(pqn_nnls(diag(c(1, NA)), 1:2), "`A` has NA")
  expect_pqn_error(pqn_nnls(diag(2), c(1, Inf)), "`b` has Inf")
})
