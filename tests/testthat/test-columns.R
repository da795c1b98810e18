# Whole numbers, some of them negative, with NAs in `a`, `b` and `y`.
questionnaire <- function(n = 120) {
  set.seed(1)
  item <- function(values) as.double(sample(values, n, replace = TRUE))
  d <- data.frame(
    a = item(1:3), b = item(-1:1), c = item(1:4), e = item(0:3), w = item(1:3),
    fold = item(-2:1)
  )
  d$y <- d$a + 2 * d$c + item(-8:-6)
  d$class <- ifelse(d$y + item(0:3) > 2, 1, -1)
  d[1:10, c("a", "b")] <- NA
  d$y[c(1, 11)] <- NA
  d
}

# What each entry point makes of data with NAs, and of complete data. It may
# run in another process, so it uses only what the package exports.
column_answers <- function(lost, full) {
  x <- full[c("a", "b", "c")]
  holed <- lost[c("a", "b", "c")]
  at_zero <- function(loss) as.function(loss)(numeric(loss$n_par))
  both <- function(fit, newdata = holed) list(coef(fit), predict(fit, newdata))
  w <- lost$w
  outside <- list2env(as.list(lost))
  groups <- full$fold
  suppressMessages(list(
    ggm = both(fit_ggm(holed, 0.01)),
    mrf = both(fit_mrf(holed, 0.01, weights = lost$w)),
    nnls = both(fit_nnls(x, full$y, weights = full$w)),
    lasso = both(fit_lasso(x, full$y, weights = full$w, folds = full$fold)),
    logistic = both(fit_lasso(x, full$class, 0.01, family = "binomial")),
    svm = both(fit_svm(x, full$class, weights = full$w)),
    one = both(fit_nnls(full$c, full$y), lost$a),
    nnls_formula = both(fit_nnls(y ~ log(a) + c, lost, weights = w / 2)),
    svm_formula = both(fit_svm(class ~ factor(b) + c, lost, weights = w)),
    lasso_formula = both(fit_lasso(y ~ a + scale(b), lost, folds = lost$fold)),
    dot = both(fit_lasso(y ~ ., lost[c("y", "a", "b", "c")], 0.1)),
    in_scope = coef(fit_nnls(lost$y ~ sqrt(lost$a), weights = w)),
    in_frame = coef(fit_nnls(local(y ~ sqrt(a), outside))),
    in_list = coef(fit_nnls(y ~ sqrt(a), as.list(lost))),
    in_environment = coef(fit_nnls(y ~ sqrt(a), outside)),
    tv = coef(fit_tv(full$y, 1)),
    image = coef(fit_tv(x, 1)),
    graph = coef(fit_tv(c(1, 5, 2, 7), 0.01, edges = full[c("a", "c")])),
    drop_in = pqn_nnls(x, full$y)$x,
    squares = at_zero(loss_squares(x, full$y)),
    labels = at_zero(loss_logistic(x, full$class)),
    field = at_zero(loss_mrf(holed)),
    groups = prox(full$y, pen_group(groups, 1)),
    filled = coef(fit_tv(lost$y, 1, weights = seq_along(lost$y)))
  ))
}

# The data with NAs and the complete rows, each stored by `store()`.
stored_as <- function(store) {
  d <- questionnaire()
  lapply(list(lost = d, full = d[complete.cases(d), ]), function(part) {
    rownames(part) <- NULL
    part[] <- lapply(part, store)
    part
  })
}

with_codes <- function(v) {
  haven::labelled_spss(replace(v, is.na(v), 99), c(no = 99), na_values = 99)
}

with_range <- function(v) {
  v[is.na(v)] <- rep_len(c(90, 95, 98), sum(is.na(v)))
  haven::labelled_spss(v, c(low = 1), na_range = c(90, 98))
}

expect_same_answers <- function(data) {
  expect_equal(
    do.call(column_answers, data), do.call(column_answers, stored_as(identity))
  )
}

test_that("declared missing codes are missing at every entry point", {
  skip_if_not_installed("haven")
  expect_same_answers(stored_as(with_codes))
  expect_same_answers(stored_as(with_range))
  expect_same_answers(stored_as(haven::labelled))
})

test_that("SPSS and Stata files give the answers of their numbers", {
  skip_if_not_installed("haven")
  through <- function(data, write, read, ...) {
    lapply(data, function(part) {
      file <- withr::local_tempfile()
      write(part, file)
      read(file, ...)
    })
  }
  for (store in c(with_codes, with_range)) {
    for (user_na in c(TRUE, FALSE)) {
      expect_same_answers(through(
        stored_as(store), haven::write_sav, haven::read_sav, user_na = user_na
      ))
    }
  }
  tagged <- stored_as(function(v) {
    v[is.na(v)] <- haven::tagged_na(rep_len(c("a", "b"), sum(is.na(v))))
    haven::labelled(v, c(low = 1, refused = haven::tagged_na("a")))
  })
  stata <- through(tagged, haven::write_dta, haven::read_dta)
  expect_true(haven::is_tagged_na(stata$lost$a[1]))
  expect_same_answers(stata)
})

test_that("64-bit integers are numbers at every entry point", {
  skip_if_not_installed("bit64")
  expect_same_answers(stored_as(bit64::as.integer64))
  values <- c(0, -1, NA, 2^31, -2^31, 2^32, 2^32 + 2^31, 1 - 2^53, 2^62)
  wide <- bit64::as.integer64(values)
  expect_identical(plain_column(wide), values)
  dim(wide) <- c(3L, 3L)
  expect_identical(plain_columns(wide), matrix(values, 3))
  expect_identical(check_number(bit64::as.integer64(7), "n"), 7)
  close <- bit64::as.integer64(2^60) + 0:1
  expect_pqn_warning(plain_column(close), "too large to tell apart")
})

test_that("neither haven nor bit64 need be loaded", {
  skip_on_cran()
  skip_if_not_installed("haven")
  skip_if_not_installed("bit64")
  file <- withr::local_tempfile()
  answers <- column_answers
  environment(answers) <- globalenv()
  data <- lapply(c(with_codes, with_range, bit64::as.integer64), stored_as)
  saveRDS(list(answers = answers, data = data), file)
  script <- withr::local_tempfile(lines = c(
    "library(pqnewton)",
    "file <- commandArgs(TRUE)",
    "job <- readRDS(file)",
    "found <- lapply(job$data, do.call, what = job$answers)",
    "saveRDS(list(found = found, loaded = loadedNamespaces()), file)"
  ))
  rscript <- file.path(R.home("bin"), "Rscript")
  expect_identical(system2(rscript, shQuote(c(script, file))), 0L)
  result <- readRDS(file)
  expect_false(any(c("haven", "bit64") %in% result$loaded))
  expected <- do.call(column_answers, stored_as(identity))
  expect_equal(result$found, rep(list(expected), 3))
})

test_that("two items that the same people refused get no edge", {
  skip_if_not_installed("haven")
  set.seed(2)
  d <- as.data.frame(matrix(sample(5, 2000, replace = TRUE) + 0, 500))
  d[1:25, 1:2] <- NA
  d[] <- lapply(d, with_codes)
  expect_identical(nrow(edge_list(fit_ggm(d))), 0L)
  expect_message(fit <- fit_mrf(d), "25 rows", class = "pqn_message")
  expect_identical(nrow(edge_list(fit)), 0L)
})

test_that("labelled text is text, and a formula can still use labels", {
  skip_if_not_installed("haven")
  plain <- questionnaire()
  plain$text <- c("n", "s", "w")[plain$a]
  d <- plain
  d$text <- haven::labelled_spss(
    replace(d$text, is.na(d$text), "x"), c(North = "n"), na_values = "x"
  )
  answers <- function(d) {
    suppressMessages(list(
      predict(fit_lasso(y ~ text + c, d, 0.01), d),
      coef(fit_mrf(d[c("text", "c")], 0.01))
    ))
  }
  expect_equal(answers(d), answers(plain))
  d$a <- with_range(d$a)
  fit <- suppressMessages(fit_nnls(y ~ 0 + haven::as_factor(a), d))
  expect_named(coef(fit), paste0("haven::as_factor(a)", c("low", 2, 3)))
  expect_identical(environment(fit$recipe$terms), environment())
})

test_that("other columns are left alone, and a damaged one is refused", {
  d <- data.frame(day = Sys.Date(), f = factor("a"), x = I(1), text = "b")
  expect_identical(plain_columns(d), d)
  coded <- structure(1:3, na_range = 2:3, class = "haven_labelled")
  expect_identical(plain_column(coded), c(1L, NA, NA))
  expect_identical(plain_columns(coded), coded)
  attr(coded, "na_range") <- 2
  expect_pqn_error(fit_tv(coded, 1), "na_range")
})

test_that("unseen characters are noticed in any encoding and locale", {
  bytes <- function(...) rawToChar(as.raw(c(...)))
  unseen <- c(
    "\u00a0", iconv("\u00a0", "UTF-8", "latin1"), bytes(0xa0),
    bytes(0xc2, 0xa0), "\u2009", "\u202f", "\u3000", "\u200b", "\ufeff",
    bytes(0xe2, 0x80, 0x8b)
  )
  latin <- iconv("yes\u00a0", "UTF-8", "latin1")
  odd <- replace(paste0("yes", unseen), 2, latin)
  other <- rep(c("u", "v"), 15)
  for (locale in c("C", Sys.getlocale("LC_CTYPE"))) {
    withr::local_locale(LC_CTYPE = locale, LC_COLLATE = locale)
    for (level in odd) {
      d <- data.frame(a = rep(c("yes", "no", level), 10), other)
      expect_pqn_warning(fit_mrf(d, 0.1), "spellings.*yes<U\\+")
    }
    expect_true(all(is_blank(c(unseen, " \t", "", NA))))
    expect_identical(is_blank(factor(c("\u00a0", "a"))), c(TRUE, FALSE))
    # The last byte of the first of these is that of a no-break space.
    letters <- c(bytes(0xc3, 0xa0), bytes(0xc3, 0xa1), bytes(0xe8), "\u4e2d")
    expect_false(any(is_blank(letters)))
    expect_no_warning(fit_mrf(data.frame(rep_len(letters, 30), other), 0.1))
    d <- data.frame(a = rep(c("yes", "no", "\u00a0"), 10), other)
    expect_message(fit_mrf(d, 0.1), "10 rows", class = "pqn_message")
  }
})
