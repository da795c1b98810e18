binary <- mrf_chain(200, rep(2, 5)) - 1L
survey <- mrf_chain(200, c(2, 3, 3, 4))

expect_same_fit <- function(got, want) {
  testthat::expect_equal(got$objective, want$objective, tolerance = 1e-9)
  testthat::expect_equal(
    unname(abs(adjacency(got))), unname(abs(adjacency(want))),
    tolerance = 1e-3
  )
}

test_that("the coding and the container do not matter", {
  recode <- function(f) as.data.frame(lapply(binary, f))
  dense <- as.matrix(binary)
  forms <- list(
    dense, dense + 0, 2 * dense - 1, dense == 1, 1 - binary,
    ifelse(dense == 1, "yes", "no"), recode(function(v) factor(v, 1:0)),
    recode(ordered), Matrix::Matrix(dense, sparse = TRUE),
    Matrix::Matrix(dense == 1, sparse = FALSE), table(binary),
    ftable(table(binary)), xtabs(~., binary)
  )
  if (requireNamespace("tibble", quietly = TRUE)) {
    forms <- c(forms, list(tibble::as_tibble(binary)))
  }
  for (likelihood in c("exact", "pseudo")) {
    want <- fit_mrf(binary, 0.03, likelihood = likelihood)
    for (x in forms) {
      expect_same_fit(fit_mrf(x, 0.03, likelihood = likelihood), want)
    }
  }
})

test_that("reordered levels give the same tables under their names", {
  turned <- as.data.frame(lapply(survey, function(v) factor(v, c(2:max(v), 1))))
  for (norm in c(2, Inf)) {
    want <- fit_mrf(survey, 0.03, norm = norm)
    got <- fit_mrf(turned, 0.03, norm = norm)
    expect_same_fit(got, want)
    expect_equal(
      coef(got)$edge$`v2:v3`[c(3, 1, 2), c(3, 1, 2)], coef(want)$edge$`v2:v3`,
      tolerance = 1e-4
    )
  }
})

test_that("weights and tables act as repeated rows", {
  counts <- rep(0:3, 50)
  want <- fit_mrf(survey[rep(1:200, counts), ])
  counted <- xtabs(counts ~ ., survey)
  for (got in list(fit_mrf(survey, weights = counts), fit_mrf(counted))) {
    expect_same_fit(got, want)
    expect_equal(got$selected, want$selected)
    expect_equal(nobs(got), 300)
  }
  expect_pqn_error(fit_mrf(Titanic, weights = 1:32), "leave `weights` out")
  expect_pqn_error(fit_mrf(Titanic - 1), "negative")
  expect_pqn_error(fit_mrf(as.data.frame(Titanic)), "`Freq`.*`weights`")
  expect_pqn_error(fit_mrf(unclass(Titanic)), "as.table")
  expect_pqn_warning(fit_mrf(proportions(Titanic)), "add up to 1")
})

test_that("missing values, blanks and empty rows are left out aloud", {
  want <- fit_mrf(survey[-(1:3), ], 0.03)
  part <- survey
  part$v1[1] <- NA
  part$v2 <- replace(letters[part$v2], 2:3, c("", " "))
  expect_message(got <- fit_mrf(part, 0.03), "3 rows of 200 .* `v2` and `v1`")
  expect_same_fit(got, want)
  part$v2 <- addNA(factor(part$v2))
  expect_same_fit(suppressMessages(fit_mrf(part, 0.03)), want)
  counted <- table(part, useNA = "always")
  expect_same_fit(suppressMessages(fit_mrf(counted, 0.03)), want)
  expect_pqn_error(fit_mrf(part, na = "fail"), "`v2` .* row 2")

  padded <- survey
  padded[1:3, ] <- NA
  weights <- rep(c(NA, 1), c(3, 197))
  expect_message(
    got <- fit_mrf(padded, 0.03, na = "fail", weights = weights), "3 empty rows"
  )
  expect_same_fit(got, want)
  expect_pqn_error(
    fit_mrf(cbind(survey, notes = NA)), "`notes` .* only missing"
  )
  expect_pqn_error(fit_mrf(data.frame(a = c(1, NA), b = c(NA, 1))), "Every row")
})

test_that("rare and unused levels give a finite fit", {
  x <- survey
  x$v1[7] <- 9L
  x$v2 <- factor(x$v2, 0:3)
  for (likelihood in c("exact", "pseudo")) {
    expect_message(
      fit <- fit_mrf(x, likelihood = likelihood, n_lambda = 10), "\"0\" of `v2`"
    )
    expect_equal(fit$levels$v1, c("1", "2", "9"))
    expect_mrf_optimal(fit, x)
  }
})

test_that("a constant column is an isolated node", {
  x <- cbind(survey[1:2], same = "a", survey[3:4])
  for (likelihood in c("exact", "pseudo")) {
    for (norm in c(2, Inf)) {
      fit <- function(x) fit_mrf(x, 0.01, likelihood = likelihood, norm = norm)
      expect_message(got <- fit(x), "`same` is constant")
      expect_true(all(adjacency(got)["same", ] == 0))
      expect_equal(got$objective, fit(survey)$objective)
    }
  }
})

test_that("one row or one column is a field without edges", {
  shares <- proportions(table(survey$v4))
  for (likelihood in c("exact", "pseudo")) {
    for (select in c("ebic", "cv", "stars")) {
      fit <- fit_mrf(survey["v4"], likelihood = likelihood, select = select)
      expect_equal(fit$objective, -sum(shares * log(shares)))
    }
    expect_message(
      fit <- suppressWarnings(fit_mrf(survey[1, ], likelihood = likelihood)),
      "constant"
    )
    expect_equal(c(fit$objective, fit$edges, fit$converged), c(0, 0, TRUE))
  }
})

test_that("identical columns are finite with a penalty, and warn without", {
  x <- cbind(survey[1:2], copy = survey$v2)
  for (likelihood in c("exact", "pseudo")) {
    expect_mrf_optimal(fit_mrf(x, 1e-3, likelihood = likelihood), x)
    expect_true(all(fit_mrf(x, likelihood = likelihood)$converged))
    expect_pqn_warning(
      fit <- fit_mrf(x, 0, likelihood = likelihood), "`v2` and `copy`"
    )
    expect_true(all(is.finite(unlist(coef(fit)))))
  }
})

test_that("separation without an empty cell is reported too", {
  x <- expand.grid(a = 0:1, b = 0:1, c = 0:1)[2:7, ]
  for (likelihood in c("exact", "pseudo")) {
    expect_pqn_warning(fit_mrf(x, 0, likelihood = likelihood), "separation")
    strong <- as.table(matrix(c(5000, 1, 1, 5000), 2))
    expect_silent(fit_mrf(strong, 0, likelihood = likelihood))
  }
})

test_that("several spellings of a level are reported", {
  x <- survey
  x$v1 <- rep(c("Yes", "no", "yes", "yes "), 50)
  expect_pqn_warning(fit_mrf(x, 0.1), "`v1`.*\"Yes\"")
  expect_pqn_warning(fit_mrf(x, 0.1), "\"yes \"")
  x$v1 <- rep(c("yes", "no", "no", "N/A"), 50)
  expect_pqn_warning(fit_mrf(x, 0.1), "`v1`.*\"N/A\"")
  x$v1 <- factor(x$v1)
  expect_silent(fit_mrf(x, 0.1))
  for (fine in list(c("+", "-"), c("1", "2+"), c("caf\xe9", "th\xe9"))) {
    x$v1 <- rep(fine, 100)
    expect_silent(fit_mrf(x, 0.1))
  }
})

test_that("stray text and unsplit lines are reported", {
  x <- survey
  x$v1 <- c("smoker", rep(c("yes", "no"), c(100, 99)))
  expect_message(fit_mrf(x, 0.1), "\"smoker\" of `v1`")
  lines <- data.frame(a.b.c.d = do.call(paste, c(survey, sep = ";")))
  expect_pqn_error(fit_mrf(lines), "`sep`")
})

test_that("columns that are not categories are refused by name", {
  columns <- list(
    id = 1:200, name = paste0("s", 1:200), code = factor(1:200),
    height = seq(1.5, 2, length.out = 200), age = rep(21:60, 5),
    big = rep(c(1, Inf), 100), day = Sys.Date() + 1:200,
    nested = I(as.list(1:200))
  )
  for (name in names(columns)) {
    expect_pqn_error(
      fit_mrf(cbind(survey, columns[name])), sprintf("`%s`", name)
    )
  }
  for (odd in c("1,5", "n/a", "#DIV/0!", "about 2")) {
    x <- cbind(survey, dose = c(odd, rep("1", 100), rep("2", 99)))
    expect_pqn_error(fit_mrf(x), sprintf("`dose`.*\"%s\"", odd))
  }
  expect_true(fit_mrf(cbind(survey, age = factor(columns$age)), 0.1)$converged)
  for (x in list(NULL, survey[0, ], survey[0], list(1), sum, 1i)) {
    expect_pqn_error(fit_mrf(x), "`x`")
  }
})

test_that("awkward names are kept or completed", {
  x <- stats::setNames(survey, c("a b", "", "\u00e9", "a b"))
  fit <- fit_mrf(x, 0.03)
  expect_equal(colnames(adjacency(fit)), c("a b", "V2", "\u00e9", "a b.1"))
  expect_equal(predict(fit, x), predict(fit))
  bare <- fit_mrf(unname(as.matrix(survey)), 0.03)
  expect_equal(names(coef(bare)$node), paste0("V", 1:4))
})
