test_that("bounded least squares simulates as lm() does when nothing binds", {
  fit <- fit_nnls(mpg ~ wt, mtcars, lower = -Inf, weights = gear)
  peer <- lm(mpg ~ wt, mtcars, weights = gear)
  expect_equal(simulate(fit, 3, 1), simulate(peer, 3, 1), ignore_attr = "seed")
  expect_pqn_error(simulate(fit_nnls(diag(2), 1:2, gram = TRUE)), "gram")
  expect_pqn_error(simulate(fit, seed = "a"), "`seed`")
})

test_that("each of several responses is simulated with its own variance", {
  y <- cbind(small = mtcars$mpg, large = 100 * mtcars$mpg)
  fit <- fit_nnls(mtcars[c("drat", "qsec")], y)
  errors <- do.call(rbind, lapply(simulate(fit, 200, 1), `-`, fitted(fit)))
  ratio <- colMeans(errors^2) / (deviance(fit) / 30)
  expect_equal(ratio, c(small = 1, large = 1), tolerance = 0.05)
})

test_that("a seed repeats the draws, and leaves R's random numbers alone", {
  withr::local_seed(2)
  before <- .Random.seed
  expect_identical(with_seed(1, runif(2)), withr::with_seed(1, runif(2)))
  expect_identical(.Random.seed, before)
})
