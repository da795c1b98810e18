test_that("only minimize() takes `noise` and `hessian`; the rest say so", {
  data <- catalogue_data()
  calls <- alist(
    fit_nnls(x, y), fit_ggm(x, 0.2, method = "pqn"), fit_mrf(discrete, 0.05),
    fit_lasso(x, y, 0.1), fit_svm(x, class), fit_tv(y, 0.5),
    minimize_split(par, in_ball(), pen_l1(1))
  )
  for (call in calls) {
    plain <- eval(call, data)
    call$control <- list(noise = 0.1, hessian = TRUE)
    expect_pqn_warning(fit <- eval(call, data), "`noise` and `hessian`")
    expect_identical(coef(fit), coef(plain))
    expect_identical(fit$iterations, plain$iterations)
  }
})

test_that("a slow callback cannot carry a fit past `max_time`", {
  slow <- function(state) {
    Sys.sleep(0.06)
    TRUE
  }
  control <- list(max_time = 0.05, callback = slow)
  expect_pqn_warning(
    fit <- fit_nnls(RTEN ~ ., USJudgeRatings, control = control), "max_time"
  )
  expect_identical(fit$status, "max_time")
})

test_that("a path that a limit ends does not blame the data", {
  expect_pqn_warning(
    said <- capture_messages(fit_ggm(mtcars, control = list(max_time = 0))),
    "max_time"
  )
  expect_false(any(grepl("without an edge", said)))
})
