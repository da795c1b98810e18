noisy_image <- function(rows, columns) {
  withr::local_seed(1)
  disc <- outer((1:rows / rows - 0.4)^2, (1:columns / columns - 0.5)^2, "+")
  (disc < 0.08) + rnorm(rows * columns, sd = 0.3)
}

test_that("sequences, images and graphs have no duality gap", {
  y <- noisy_image(23, 31)
  withr::local_seed(2)
  # Loops, repeated edges, a hub and isolated nodes.
  graph <- rbind(
    matrix(sample(600, 1600, TRUE), ncol = 2), cbind(1, 1:300), 1:2
  )
  lambda <- 10^(2:-3)
  for (signal in list(y, round(3 * y))) {
    fits <- list(
      fit_tv(c(signal), lambda), fit_tv(signal, lambda),
      fit_tv(c(signal), lambda, edges = graph)
    )
    edges <- list(chain_edges(length(y)), grid_edges(23, 31), graph)
    for (i in 1:3) {
      expect_true(all(fits[[i]]$converged))
      gaps <- sapply(1:6, function(k) tv_gap(fits[[i]], signal, edges[[i]], k))
      expect_lt(max(abs(gaps)), 1e-10)
    }
  }
})

test_that("fits agree with flsa", {
  skip_if_not_installed("flsa")
  y <- noisy_image(12, 15)
  for (lambda in c(0.05, 0.4)) {
    expect_equal(
      coef(fit_tv(c(y), lambda)), c(flsa::flsa(c(y), lambda2 = lambda))
    )
    expect_equal(coef(fit_tv(y, lambda)), c(flsa::flsa(y, lambda2 = lambda)),
      tolerance = 1e-6
    )
  }
})

test_that("a chain given as edges is the sequence", {
  y <- c(noisy_image(50, 60))
  for (lambda in c(0.1, 20)) {
    graph <- fit_tv(y, lambda, edges = chain_edges(3000))
    chain <- fit_tv(y, lambda)
    expect_equal(
      graph[c("values", "dual", "regions")],
      chain[c("values", "dual", "regions")]
    )
    expect_equal(chain$regions, length(rle(coef(chain))$values))
  }
})

test_that("no penalty gives the input, and a huge one the mean", {
  y <- noisy_image(20, 30)
  for (signal in list(y, c(y), y + 1e9, 0 * y + 0.1, 5)) {
    fit <- fit_tv(signal, c(1e300, 1e9, 1e-300, 0))
    expect_true(all(fit$converged))
    expect_identical(fitted(fit, lambda = 0), signal)
    flat <- rep(mean(signal), length(signal))
    expect_equal(fit$values[1:2], list(flat, flat), tolerance = 1e-12)
    expect_identical(fit$regions[1], 1)
  }
  parts <- fit_tv(c(1, 3, 10, 20, 7), 1e9, edges = rbind(1:2, 3:4))
  expect_equal(fitted(parts), c(2, 2, 15, 15, 7))
  expect_identical(fitted(fit_tv(1:3, 1, edges = matrix(0, 0, 2))), c(1, 2, 3))
})

test_that("units, offsets and outliers do not change the solution", {
  y <- noisy_image(20, 30)
  for (signal in list(y, c(y))) {
    b <- fitted(fit_tv(signal, 0.3))
    for (unit in c(1e-100, 1e100)) {
      expect_equal(fitted(fit_tv(signal * unit, 0.3 * unit)) / unit, b)
    }
    expect_equal(fitted(fit_tv(signal + 1e8, 0.3)) - 1e8, b, tolerance = 1e-6)
    rest <- function(outlier) coef(fit_tv(replace(signal, 1, outlier), 0.3))[-1]
    expect_equal(rest(1e8), rest(10), tolerance = 1e-6)
  }
})

test_that("a large image converges, and can be interrupted", {
  skip_on_cran()
  y <- noisy_image(512, 512)
  expect_interruptible(fit_tv(y, 1:100))
  fit <- fit_tv(y, 1)
  expect_true(fit$converged)
  expect_lt(abs(tv_gap(fit, y, grid_edges(512, 512))), 1e-10)
})

test_that("a fit cut short has a true gap", {
  y <- noisy_image(20, 30)
  expect_pqn_warning(
    fit <- fit_tv(y, 0.1, control = list(max_iter = 1)), "iteration limit"
  )
  expect_false(fit$converged)
  expect_equal(fit$gap / fit$objective, tv_gap(fit, y, grid_edges(20, 30)))
  stop_at_once <- function(state) !identical(dim(state$par), dim(y))
  expect_pqn_warning(
    fit_tv(y, 0.1, control = list(callback = stop_at_once)), "callback"
  )
})

test_that("the automatic penalty is nearly the best of its path", {
  withr::local_seed(1)
  for (truth in list(rep(c(0, 2, 1, 3), each = 500), 1 * (volcano > 150))) {
    fit <- fit_tv(truth + rnorm(length(truth), sd = 0.5), NULL)
    errors <- sapply(fit$values, function(b) mean((b - truth)^2))
    expect_lt(errors[fit$selected], 1.5 * min(errors))
  }
  expect_identical(fitted(fit_tv(rep(1, 5), NULL)), rep(1, 5))
})

test_that("results keep the shape, names and times of the input", {
  fit <- fit_tv(Nile, 1000)
  expect_identical(tsp(fitted(fit)), tsp(Nile))
  expect_equal(fitted(fit) + residuals(fit), Nile)
  expect_equal(summary(fit)$segments$end, c(1898, 1970))
  expect_identical(predict(fit), fitted(fit))
  expect_identical(update(fit, lambda = 1e6)$regions, 1)
  image <- matrix(c(1L, 5L, 2L, 8L, 3L, 3L), 3,
    dimnames = list(letters[1:3], c("u", "v"))
  )
  b <- fitted(fit_tv(image, 0.5))
  expect_identical(dimnames(b), dimnames(image))
  sparse <- Matrix::Matrix(image, sparse = TRUE)
  for (form in list(as.data.frame(image), sparse)) {
    expect_identical(fitted(fit_tv(form, 0.5)), b)
  }
  expect_message(padded <- fit_tv(rbind(image, NA), 0.5), "1 empty row")
  expect_identical(fitted(padded), b)
  named <- fit_tv(c(a = 0, b = 9, c = 4), 1, edges = data.frame("c", "a"))
  expect_equal(fitted(named), c(a = 1, b = 9, c = 3))
})

test_that("each layout prints and plots", {
  withr::local_pdf(NULL)
  fits <- list(
    sequence = fit_tv(Nile, NULL), image = fit_tv(volcano, 5),
    graph = fit_tv(1:3, 0.1, edges = cbind(1, 2:3))
  )
  for (layout in names(fits)) {
    expect_output(
      print(summary(fits[[layout]])), paste0(layout, ".*gap.*Residuals")
    )
    expect_identical(plot(fits[[layout]], main = layout), fits[[layout]])
  }
  expect_identical(par("mfrow"), c(1L, 1L))
  expect_silent(plot(fits$sequence, type = "selection"))
})

test_that("bad input is named", {
  expect_pqn_error(fit_tv(1:3), "`lambda` is missing")
  expect_pqn_error(fit_tv(1:3, -1), "`lambda`")
  expect_pqn_error(fit_tv(numeric(), 1), "`y` is empty")
  expect_pqn_error(fit_tv(c(NA, Inf), 1), "element 2")
  expect_pqn_error(fit_tv(c("1,5", "2"), 1), "1,5")
  expect_pqn_error(fit_tv(array(0, c(2, 2, 2)), 1), "3 dimensions")
  expect_pqn_error(fit_tv(c(0, 1e200), 1), "too large")
  expect_pqn_error(fit_tv(1:3, 1, edges = 1:2), "two columns")
  for (end in c(0, 4, 1.5, NA)) {
    expect_pqn_error(
      fit_tv(1:3, 1, edges = rbind(1:2, c(1, end))), "Row 2 of `edges`"
    )
  }
  expect_pqn_error(fit_tv(1:3, 1, edges = cbind("a", "b")), "distinct names")
  expect_pqn_error(fit_tv(1:3, 1, edgs = NULL), "mean `edges`")
  expect_pqn_error(predict(fit_tv(1:3, 1), 4), "`newdata`")
  withr::local_options(pqnewton.max_bytes = 1000)
  expect_pqn_error(fit_tv(volcano, 1), "needs about")
})

test_that("a hub with many neighbours is solved", {
  y <- c(noisy_image(100, 200))
  star <- cbind(1, seq_along(y)[-1])
  expect_lt(abs(tv_gap(fit_tv(y, 0.3, edges = star), y, star)), 1e-10)
})

test_that("an empty row inside an image is not closed up", {
  expect_message(fit <- fit_tv(rbind(NA, 1, NA, c(4, 4)), 0), "1 empty row")
  expect_equal(fitted(fit), matrix(c(1, 2.5, 4), 3, 2))
  expect_message(fit <- fit_tv(rbind(NA, 1:3, 4:6, NA), 0), "2 empty rows")
  expect_equal(fitted(fit), rbind(1:3, 4:6))
})
