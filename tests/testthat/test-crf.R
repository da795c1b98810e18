small <- withr::with_seed(1, crf_simulate(rep(c(1, 4, 3, 2), 12)))
fit_small <- function(...) fit_crf(small$x, small$y, small$sequence, ...)

expect_certified <- function(fit, x, y, sequence) {
  loss <- loss_crf(x, y, sequence)
  par <- crf_pack(fit, loss$features, loss$labels)
  design <- crf_design(x, loss$features)
  truth <- crf_enumerate(par, design, y, sequence)
  residual <- crf_residual(par, truth$gradient, design, fit$lambda, fit$ridge)
  expect_true(fit$converged)
  expect_lte(residual, 1e-6)
  expect_near(fit$optimality, residual, 1e-12)
  penalty <- fit$lambda * sum(abs(par)) + fit$ridge / 2 * sum(par^2)
  expect_equal(fit$objective, truth$value + penalty)
  expect_equal(c(logLik(fit)), -truth$value)
  marginal <- predict(fit, x, sequence, "probability")
  expect_equal(unname(marginal), truth$marginal)
  expect_identical(predict(fit, x, sequence), fitted(fit))
  invisible(truth)
}

test_that("every method's fit is certified by enumeration", {
  best <- fit_small(0.5, control = list(tol = 1e-10))$objective
  for (method in c("auto", "pqn", "spg", "fista", "gradient")) {
    fit <- fit_small(0.5, method = method)
    expect_certified(fit, small$x, small$y, small$sequence)
    expect_equal(fit$objective, best, tolerance = 1e-7)
  }
  expect_pqn_error(fit_small(method = "newton"), "`method`")
})

test_that("a ridge is certified on each kernel path, with or without L1", {
  on_each_kernel_path(function() {
    fit <- fit_small(0, ridge = 0.5)
    truth <- expect_certified(fit, small$x, small$y, small$sequence)
    expect_identical(as.integer(fitted(fit)), truth$best)
  })
  expect_certified(fit_small(2, ridge = 3), small$x, small$y, small$sequence)
})

test_that("numeric features may be in any units, dense or sparse", {
  withr::local_seed(2)
  n <- length(small$y)
  x <- cbind(
    big = 1e6 * (as.integer(small$y) + rnorm(n)), tiny = 1e-6 * rnorm(n),
    sparse = rbinom(n, 1, 0.3) * rexp(n)
  )
  fit <- fit_crf(x, small$y, small$sequence, 0.3)
  expect_certified(fit, x, small$y, small$sequence)
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  again <- fit_crf(sparse, small$y, small$sequence, 0.3)
  expect_identical(coef(again), coef(fit))
  frame <- as.data.frame(x[, 3:1])
  expect_identical(predict(fit, frame, small$sequence), fitted(fit))
  expect_pqn_error(fit_crf(frame, small$y, small$sequence), "`sparse`.*cut")
  expect_pqn_error(fit_crf(x * 1e99, small$y, small$sequence), "`big`.*Rescale")
})

test_that("sequences of one token give glmnet's multinomial regression", {
  skip_if_not_installed("glmnet")
  n <- length(small$y)
  expect_message(fit <- fit_crf(small$x, small$y, 1:n), "one token")
  design <- crf_design(small$x, loss_crf(small$x, small$y, 1:n)$features)
  expect_true(all(fit$transitions == 0))
  # glmnet has no penalised intercept, so lambda must keep ours at zero.
  fit <- suppressMessages(fit_crf(small$x, small$y, 1:n, 4))
  expect_true(all(fit$ends == 0))
  peer <- glmnet::glmnet(design, small$y, "multinomial",
    lambda = 4 / n, standardize = FALSE, intercept = FALSE, thresh = 1e-14
  )
  expect_equal(predict(fit, small$x, 1:n, "probability"),
    predict(peer, design, type = "response")[, , 1],
    tolerance = 1e-4, ignore_attr = TRUE
  )
})

test_that("a known chain is recovered, and noise gives no skill", {
  withr::local_seed(3)
  d <- crf_simulate(rep(20, 300), 4)
  new <- crf_simulate(rep(20, 100), 4)
  fit <- fit_crf(d$x, d$y, d$sequence)
  expect_identical(max.col(fit$transitions), c(2L, 3L, 4L, 1L))
  # Moving on has probability 0.85, and each other step 0.05.
  odds <- with(fit, transitions[1, 2] + transitions[3, 4] -
    transitions[1, 4] - transitions[3, 2])
  expect_near(odds, 2 * log(17), 0.6)
  strongest <- summary(fit)$features
  strongest <- strongest$feature[!duplicated(strongest$label)]
  expect_identical(sub(".*=v?", "", strongest), as.character(1:4))
  right <- function(sequence) mean(predict(fit, new$x, sequence) == new$y)
  expect_gt(right(new$sequence), right(seq_along(new$y)) + 0.15)

  noise <- fit_crf(d$x, sample(d$y), d$sequence)
  expect_true(noise$converged)
  chance <- predict(noise, new$x, new$sequence, "probability")
  expect_lt(max(abs(chance - 0.25)), 0.15)
})

test_that("a working set that must grow reaches the whole problem's minimum", {
  withr::local_seed(4)
  d <- crf_simulate(rep(10, 400), 12)
  d$x$rare <- factor(sample(2500, 4000, TRUE))
  on <- function(threads) {
    fit_crf(d$x, d$y, d$sequence, 0.02, control = list(threads = threads))
  }
  fit <- on(2)
  expect_identical(coef(on(1)), coef(fit))
  loss <- loss_crf(d$x, d$y, d$sequence)
  par <- crf_pack(fit, loss$features, loss$labels)
  design <- crf_design(d$x, loss$features)
  gradient <- as.function(loss)(par)$gradient
  expect_lte(crf_residual(par, gradient, design, 0.02), 1e-6)
  expect_identical(length(coef(fit)), sum(par != 0))
  expect_true(all(fit$weights$weight != 0))
})

test_that("rows that are apart are joined, and answers keep the user's order", {
  fit <- fit_small()
  mixed <- order(sequence(rle(small$sequence)$lengths))
  x <- small$x[mixed, ]
  id <- paste0("s", small$sequence[mixed])
  expect_message(again <- fit_crf(x, small$y[mixed], id), "apart.*row 49")
  expect_identical(coef(again), coef(fit))
  expect_identical(fitted(again), fitted(fit)[mixed])
  expect_message(found <- predict(fit, x, id, "probability"), "apart")
  together <- predict(fit, small$x, small$sequence, "probability")
  expect_identical(found, together[mixed, ])
})

test_that("new values are matched as text, and unseen ones are absent", {
  fit <- fit_small(0.2)
  answer <- function(x) predict(fit, x, rep(1, nrow(x)), "probability")
  new <- small$x[2:5, ]
  retyped <- data.frame(
    other = 0.5, junk = as.character(new$junk), b = factor(new$b, 3:1),
    a = factor(new$a)
  )
  expect_identical(answer(retyped), answer(new))
  expect_message(unseen <- answer(replace(new, 1, "new")), "`a`.*no value")
  expect_identical(unseen, answer(replace(new, 1, NA)))
  expect_false(identical(answer(replace(new, 1, NA)), answer(new)))
  expect_identical(dim(answer(new[1, ])), c(1L, 3L))
  expect_pqn_error(answer(new[-1]), "no column named `a`")
  expect_pqn_error(predict(fit, new), "`sequence`.*4 rows")
  expect_pqn_error(predict(fit, type = "probability"), "Give `newdata`")
})

test_that("fits with nothing to learn still answer every method", {
  withr::local_pdf(NULL)
  same <- rep("O", length(small$y))
  expect_message(one <- fit_crf(small$x, same, small$sequence), "one label")
  expect_equal(one$objective, 0)
  expect_identical(predict(one, small$x, small$sequence), factor(same))
  expect_message(bare <- fit_small(min_count = 1000), "only the chain")
  expect_identical(max.col(bare$transitions), c(2L, 3L, 1L))
  empty <- fit_small(1e6)
  expect_length(coef(empty), 0L)
  expect_equal(empty$objective, length(same) * log(3))
  token <- suppressMessages(fit_crf(small$x[1, ], "O", 1, 0))
  for (fit in list(one, bare, empty, token)) {
    expect_true(fit$converged)
    expect_output(print(summary(fit)), "Fitted tokens")
    expect_identical(plot(fit), fit)
    found <- predict(fit, small$x, small$sequence, "probability")
    expect_equal(rowSums(found), rep(1, length(same)))
  }
})

test_that("a start is matched by name, and a wild one does no harm", {
  fit <- fit_small(0.5)
  relevelled <- factor(small$y, rev(levels(small$y)))
  warm <- fit_crf(small$x[3:1], relevelled, small$sequence, 0.5, start = fit)
  expect_identical(warm$iterations, 0)
  expect_equal(coef(warm)[names(coef(fit))], coef(fit))
  n <- loss_crf(small$x, small$y, small$sequence)$n_par
  wild <- fit_small(0.5, start = 300 * sin(seq_len(n)^2))
  expect_certified(wild, small$x, small$y, small$sequence)
  expect_pqn_error(fit_small(start = 1:3), "`start` must have length")
  expect_pqn_error(fit_small(start = rep(1e308, n)), "overflows")
})

test_that("limits, the callback and stalling end a fit honestly", {
  ended <- function(why, ...) {
    expect_pqn_warning(fit <- fit_small(0.1, control = list(...)), why)
    expect_false(fit$converged)
    expect_lte(fit$objective, length(small$y) * log(3) + 1e-9)
    fit
  }
  for (most in c(1, 4, 5, 6, 20)) {
    expect_lte(ended("evaluation limit", max_eval = most)$evaluations, most)
  }
  expect_identical(ended("iteration limit", max_iter = 1)$iterations, 1)
  ended("time limit", max_time = 0)
  ended("callback", callback = function(state) state$iteration < 1)
  expect_lt(ended("no step improves", tol = 0)$optimality, 1e-10)
  expect_output(fit_small(control = list(trace = TRUE)), "optimality")
})

test_that("the progress bar follows the certificate's digits", {
  done <- numeric()
  observe <- crf_observer(as_control(NULL), function(x) done <<- c(done, x))
  for (optimality in c(1, 9e-4, 0.1, 9e-7)) {
    expect_true(observe(list(optimality = optimality)))
  }
  expect_identical(done, c(50, 50, 100))
})

test_that("the methods agree with the fit's tables", {
  fit <- fit_small(0.5)
  w <- coef(fit)
  expect_identical(w[["L01 -> L02"]], fit$transitions["L01", "L02"])
  expect_identical(
    w[["a=v1: L01"]],
    with(fit$weights, weight[value == "v1" & label == "L01"])
  )
  expect_equal(fit$objective, deviance(fit) / 2 + 0.5 * sum(abs(w)))
  expect_equal(AIC(fit), deviance(fit) + 2 * length(w))
  expect_identical(nobs(fit), 120L)
  table <- table(small$y, fitted(fit))
  expect_equal(sum(residuals(fit)), 120 - sum(diag(table)))
  shown <- summary(fit)
  expect_equal(shown$labels$recall, unname(diag(table) / rowSums(table)))
  expect_equal(shown$labels$precision, unname(diag(table) / colSums(table)))
  expect_output(print(shown), "L01  [ab]=v?1 \\(")
  expect_output(print(fit), "120 tokens in 48 sequences, 3 labels")
})

test_that("missing labels and sequences are named", {
  fit <- function(y, sequence) fit_crf(small$x, y, sequence)
  expect_pqn_error(fit(replace(small$y, 7, NA), small$sequence), "`y`.*row 7")
  expect_pqn_error(fit(small$y, replace(small$sequence, 9, NA)), "row 9")
  expect_pqn_error(fit(small$y[-1], small$sequence), "must match")
  expect_pqn_error(fit(small$y, 1), "120 rows")
  expect_message(fit(small$x$junk, small$sequence), "`junk`.*same as `y`")
})
