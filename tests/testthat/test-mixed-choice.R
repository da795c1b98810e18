x <- mixed_chain(200)

test_that("fit_network() returns the fit that it names", {
  graded <- data.frame(lapply(x[c(1, 3)], cut, 4, ordered_result = TRUE), x[4])
  cases <- list(
    list(x[c(1, 3, 4)], "fit_ggm"), list(x[c(2, 5, 7)], "fit_mrf"),
    list(x, "fit_mixed"), list(graded, "fit_ggm", correlation = "polychoric")
  )
  for (case in cases) {
    rows <- case[[1]]
    rows[1:5, 1] <- NA
    expect_message(fit <- fit_network(rows), paste0("using ", case[[2]]))
    direct <- do.call(case[[2]], c(
      list(rows, select = "fdr", standardize = TRUE, na = "ml"), case[-(1:2)]
    ))
    expect_identical(class(fit), class(direct))
    expect_identical(adjacency(fit), adjacency(direct))
    expect_equal(nobs(fit), 200)
  }
  expect_s3_class(suppressMessages(fit_network(Titanic)), "pqn_mrf")
  expect_s3_class(suppressMessages(fit_network(as.matrix(swiss))), "pqn_ggm")
})

test_that("its arguments reach the model, and update() repeats it", {
  fit <- suppressMessages(fit_network(x, lambda = 0.1, refit = FALSE))
  expect_identical(adjacency(fit), adjacency(fit_mixed(x, 0.1)))
  expect_equal(suppressMessages(update(fit, lambda = 0.2))$lambda, 0.2)
  expect_error(fit_network(x, 0.1), "need names", class = "pqn_error")
  expect_error(fit_network(x, gama = 1), "fit_mixed.*Did you mean `gamma`")
})

test_that("classes give the types, and `types` overrides them", {
  types_of <- function(x, types) read_columns(x, types = types)$types
  rows <- data.frame(
    a = c(0, 1, 1, 0), b = 1:4, c = ordered(c(1:3, 1)), d = ordered(1:2),
    e = c("1.5", "2", "", "7"), f = as.difftime(1:4, units = "days")
  )
  expect_identical(unname(types_of(rows, NULL)), network_kinds[c(3, 1:3, 3, 1)])
  typed <- read_columns(rows, types = c(e = "continuous", b = "ordinal"))
  expect_identical(typed$x$e, c(1.5, 2, NA, 7))
  expect_identical(typed$x$b, ordered(1:4))
  expect_identical(unique(types_of(rows, "categorical")), "categorical")
  answers <- round(x[c(3, 6)])
  fit <- suppressMessages(fit_network(answers, types = "ordinal"))
  expect_identical(fit$correlation, "polychoric")
  fit <- suppressMessages(fit_network(answers, types = c("ord", "cont")))
  expect_s3_class(fit, "pqn_mixed")
  expect_message(fit_mixed(cbind(x, code = 1:4), 0.1), "`code` holds only")
  refused <- function(types, text) {
    expect_error(fit_mixed(x, types = types), text, class = "pqn_error")
  }
  refused(c(grop = "ordinal"), "Did you mean `group`")
  refused(c(u = "nominal"), "`types`")
  refused(c("ordinal", "continuous"), "must be named")
  refused(c(colour = "ordinal"), "`colour`.*ordered factor")
  refused(c(group = "continuous"), "`group`.*not a number")
})

test_that("labelled columns are categories if every value has a label", {
  labelled <- function(values, labels) {
    structure(values, labels = labels, class = "haven_labelled")
  }
  rows <- x
  rows$group <- labelled(as.double(x$group), c(one = 1, two = 2, three = 3))
  rows$flag <- labelled(as.double(x$flag), c(no = 0, yes = 1))
  rows$u <- labelled(x$u, c(refused = 999))
  fit <- fit_mixed(rows)
  expect_identical(adjacency(fit), adjacency(fit_mixed(x)))
  expect_output(print(fit), '"1" \\(yes\\) of `flag`')
})

test_that("identifiers, dates and free text are refused by name", {
  days <- as.Date("2020-01-01") + 1:200 %% 40
  columns <- list(
    "an identifier" = 1000L + 200:1, "an identifier" = sprintf("P%03d", 1:200),
    "dates" = days, "dates" = as.POSIXct(days), "dates" = format(days),
    "dates" = factor(format(days, "%d/%m/%Y")),
    "free text" = paste("I have waited", 1:200 %% 80, "days for this"),
    "numbers as text" = replace(format(x$v), 3, "?"),
    "must be a factor" = I(as.list(1:200))
  )
  for (k in seq_along(columns)) {
    rows <- x
    rows$extra <- columns[[k]]
    text <- paste0("`extra`.*", names(columns)[k])
    expect_error(fit_network(rows), text, class = "pqn_error")
  }
  visits <- cbind(x, patient_id = rep(1:50 * 7, 4))
  expect_error(fit_network(visits), 'give `cluster = "patient_id"`')
  fit <- fit_mixed(visits, 0.1, types = c(patient_id = "continuous"))
  expect_identical(fit$types[["patient_id"]], "continuous")
  expect_silent(fit_mixed(cbind(x, lipid = round(100 * x$noise^2)), 0.1))
})
