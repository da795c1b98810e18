warm <- as.matrix(beaver2["temp"])
fit_beaver <- function(x, ...) fit_crf(x, beaver2$activ, rep(1, 100), ...)

test_that("uncentred columns are named, and scale() cures them", {
  expect_message(fit_beaver(warm), "Column `temp` of `x` has.*scale\\(\\)")
  expect_silent(fit <- fit_beaver(scale(warm)))
  expect_gte(mean(fitted(fit) == beaver2$activ), 0.97)
  meant <- cbind(one = 1, flag = 1:100 > 2, centred = c(scale(warm)))
  expect_silent(fit_beaver(meant))
  x <- Matrix::Matrix(cbind(meant, warm, cold = -c(warm)), sparse = TRUE)
  expect_message(fit_beaver(x), "Columns `temp` and `cold` of `x` have")
  expect_pqn_error(fit_beaver(beaver2["temp"]), "matrix.*scale\\(\\)")
})

test_that("whole-number measurements are named, but codes are not", {
  fit <- function(x) fit_crf(x, airquality$Temp > 80, airquality$Month)
  x <- airquality[c("Ozone", "Month", "Solar.R")]
  expect_message(fit(x), "`Ozone` and `Solar.R`.*category.*cut\\(\\)")
  expect_silent(fit(list2DF(lapply(x, factor))))
  expect_message(loss_crf(x[1:15, 1:2], 1:15 > 7, rep(1, 15)), "`Ozone` of")
})

test_that("predictions keep every level of y, and its order", {
  withr::local_pdf(NULL)
  d <- withr::with_seed(1, crf_simulate(rep(5, 20)))
  plain <- fit_crf(d$x, d$y, d$sequence)
  chance <- predict(plain, d$x, d$sequence, "probability")
  levels <- c("none", "L01", "L02", "other", "L03")
  given <- list(
    factor(d$y, levels), ordered(d$y, levels), addNA(factor(d$y, levels))
  )
  for (y in given) {
    fit <- fit_crf(d$x, y, d$sequence)
    expect_identical(attributes(fitted(fit)), attributes(y))
    expect_identical(fitted(fit) == y, fitted(plain) == d$y)
    expect_identical(predict(fit, d$x, d$sequence), fitted(fit))
    found <- predict(fit, d$x, d$sequence, "probability")
    expect_identical(colnames(found), levels(y))
    expect_identical(found[, levels(d$y)], chance)
    expect_true(all(found[, -c(2, 3, 5)] == 0))
    expect_identical(coef(fit), coef(plain))
    expect_identical(summary(fit), summary(plain))
    expect_identical(residuals(fit), residuals(plain))
    expect_identical(fit_crf(d$x, d$y, d$sequence, start = fit)$iterations, 0)
    expect_identical(plot(fit), fit)
  }
  gap <- addNA(replace(d$y, 3, NA))
  expect_pqn_error(fit_crf(d$x, gap, d$sequence), "`y` is missing in row 3")
})

test_that("a whole number matches itself in any type", {
  numbers <- c(1e5, -2e6, 1.2e7, 3)
  forms <- list(
    numbers, as.integer(numbers), factor(numbers), as.character(numbers),
    c("100000", "-2000000", "12000000", "3")
  )
  y <- factor(letters[1:4])
  pick <- withr::with_seed(1, sample(4, 80, TRUE))
  for (old in forms) {
    fit <- fit_crf(data.frame(k = old[pick]), y[pick], rep(1:20, each = 4))
    for (new in forms) {
      expect_identical(predict(fit, data.frame(k = new), 1:4), y)
    }
  }
  expect_identical(
    crf_match_values(
      c("007", "1e+05", "100000", "1.25e+01"), c("7", "100000", "1e+05", "12")
    ),
    c(NA, 3L, 2L, NA)
  )
})

test_that("a column of new values is named only if none was seen", {
  d <- withr::with_seed(1, crf_simulate(rep(5, 20)))
  fit <- fit_crf(d$x, d$y, d$sequence, 5)
  answer <- function(...) predict(fit, transform(d$x, ...), d$sequence)
  expect_message(answer(a = toupper(a)), '`a` of `newdata` has.*"V.".*"v1"')
  expect_message(answer(a = "?", b = 9), "Columns `a` and `b`")
  expect_silent(answer(a = replace(a, -1, "?"), b = NA))
  # These values were seen, though they have no weights.
  expect_false("junk" %in% fit$weights$column)
  expect_silent(answer(junk = "a"))
  expect_pqn_error(answer(b = 0.5), "`b` of `newdata`.*factor")
})

test_that("small weights keep their digits, and the key gives the true range", {
  fit <- fit_beaver(1e4 * scale(warm))
  shown <- grep("temp \\(", capture.output(summary(fit)), value = TRUE)
  printed <- as.numeric(sub(".*\\((.*)\\)", "\\1", shown))
  expect_length(printed, 1L)
  expect_equal(printed, signif(max(fit$weights$weight), 3))
  key <- function(...) crf_key(matrix(c(..., NA), 3, 3))
  expect_match(key(-1.7, 6.4), "from -1.7 (red) to 6.4 (blue)", fixed = TRUE)
  expect_match(key(0, 0.002), "from 0 (white) to 0.002 (blue)", fixed = TRUE)
  expect_match(key(0, 0), "Every weight.*zero")
  expect_match(crf_key(matrix(c(0, 0, NA, 0), 2)), "only one label")
})
