test_that("a code for a missing value is named, and the cure works", {
  x <- rated_items() + 1
  x[1:5, 1:2] <- -99
  for (fit in network_fitters) {
    said <- expect_one_warning(fit(x), "`V1` \\(-99\\) and `V2` \\(-99\\)")
  }
  expect_identical(which(is.na(try_cure(said, x = x)$x$V1)), 1:5)
  expect_one_warning(fit_ggm(as.matrix(x)), "`V1` \\(-99\\)")
  expect_one_warning(fit_network(x, types = "ordinal"), "`V1` \\(-99\\)")
  ranked <- as.data.frame(lapply(x, ordered))
  expect_one_warning(fit_network(ranked), "`V2` \\(-99\\)")
  expect_one_warning(fit_lasso(V3 ~ ., x), "`data\\$V1\\[data\\$V1 %in% -99")
  expect_one_warning(fit_nnls(V1 ~ V3, x), "in `V1` \\(-99\\)\\. ")
  expect_one_warning(fit_svm(x[1:3], x$V4 > 2), "`V1` \\(-99\\)")
  expect_no_doubt(fit_lasso(V3 ~ . - V1 - V2, x))
})

test_that("codes are told from the ends of scales and the tails of counts", {
  withr::local_seed(1)
  item <- sample(5, 200, TRUE)
  age <- sample(18:90, 200, TRUE)
  expect_identical(missing_codes(c(age, rep(999, 5))), "999")
  expect_identical(missing_codes(c(age, 999)), "999")
  expect_identical(missing_codes(c(age, -9, -8)), c("-9", "-8"))
  expect_identical(missing_codes(c(item, 8, 8, 9, 9, 9)), c("8", "9"))
  expect_identical(missing_codes(c(item, -1, -1, 99, 99)), c("-1", "99"))
  expect_identical(missing_codes(c(rnorm(200), -999)), "-999")
  expect_identical(missing_codes(c(rep(0:1, 50), 9, 9)), "9")
  for (plain in list(
    c(age, 99, 99), sample(9, 200, TRUE), sample(-1:1, 200, TRUE),
    sample(-9:9, 200, TRUE), c(rep(0:2, 60), 3, 4, 9, 9), c(rep(0, 50), 9, 9)
  )) {
    expect_length(missing_codes(plain), 0L)
  }
})

test_that("a label that means no answer is named unless it is declared", {
  x <- rated_items()
  x$V1 <- with_labels(
    replace(x$V1, 1:8, 4:5), c(Never = 0, "Don't know" = 4, Refused = 5)
  )
  for (fit in network_fitters) {
    said <- expect_one_warning(fit(x), "`V1` \\(4 \"Don't know\", 5 \"Refused")
  }
  expect_match(said, "%in% c(4, 5)", fixed = TRUE)
  attr(x$V1, "na_values") <- 4:5
  expect_no_doubt(fit_network(x))
  words <- c("No", "Some", "Much", "Don't know")
  x$V1 <- ordered(words[x$V2 + 1], words)
  expect_one_warning(fit_network(x[-2]), "`V1`.*\"Don't know\", which is rank")
})

test_that("an identifier is named, and a measurement is not", {
  withr::local_seed(1)
  file <- withr::local_tempfile()
  write.csv(iris[-5, ], file)
  expect_one_warning(fit_network(read.csv(file)), "^`X` of `x` has a differ")
  expect_one_warning(fit_lasso(Petal.Width ~ ., read.csv(file)), "^`X` of `da")
  x <- cbind(SEQN = sample(70000:99999, 300), rated_items())
  expect_one_warning(fit_network(x), "`SEQN`.*identifier")
  expect_no_doubt(fit_network(x, types = c(SEQN = "continuous")))
  expect_one_warning(fit_ggm(cbind(id = 1:300, x[-1])), "`id`.*identifier")
  expect_one_warning(fit_ggm(cbind(k = sample(400, 300), x[-1])), "`k`")
  expect_no_doubt(fit_ggm(cbind(income = x$SEQN, x[-1])))
  expect_no_doubt(fit_ggm(apply(matrix(rnorm(250), 50), 2, rank)))
  expect_no_doubt(fit_nnls(y ~ t, data.frame(y = sqrt(1:50), t = 1:50)))
  x$SEQN <- paste0("p", x$SEQN)
  expect_one_warning(fit_lasso(V1 ~ ., x, 0.1), "`SEQN`.*every row")
})

test_that("numbers that were read as text get a cure that works", {
  withr::local_seed(1)
  x <- rated_items()
  whole <- sample(18:60, 300, TRUE)
  forms <- list(
    list(as.character(whole), whole), list(paste0(whole, "%"), whole),
    list(factor(sub(".", ",", whole / 4, fixed = TRUE)), whole / 4),
    list(paste0("$", format(100 * whole, big.mark = ",")), 100 * whole),
    list(sub("-", "\u2212", whole - 30), whole - 30),
    list(factor(sprintf("0,%03d", whole)), whole / 1000),
    list(factor(sprintf("%d.000,125", whole)), 1000 * whole + 0.125),
    list(factor(sprintf("%d,5e-05", whole)), (whole + 0.5) / 1e5),
    list(paste(whole, "kg"), whole)
  )
  for (form in forms) {
    x$age <- form[[1]]
    said <- expect_one_warning(fit_network(x), "`age`.*numbers as text")
    expect_equal(try_cure(said, x = x)$value, form[[2]])
  }
  expect_one_warning(fit_lasso(V1 ~ ., x, 0.1), "`age`.*data\\$age")
  refusals <- list(
    function() fit_ggm(x), function() fit_network(x[1:40, ]),
    function() fit_mixed(x, types = c(age = "continuous"))
  )
  for (refusal in refusals) {
    said <- conditionMessage(expect_error(refusal(), class = "pqn_error"))
    expect_equal(try_cure(said, column = x$age)$value, whole)
  }
  expect_match(number_cure(paste0(1:20, ",090"), "x"), "decimal point, or")
  x$age <- c("<0,05", paste0(whole[-1], ",5"))
  expect_error(fit_network(x[1:40, ]), 'recoded first.*sub\\(","')
  expect_null(number_cure(c(1:20, "<1"), "x"))
  expect_null(number_cure(c(1:20, "(3)"), "x"))
  x$age <- factor(whole)
  expect_no_doubt(fit_network(x))
})

test_that("a rounded mean of items gets the warning that their sum gets", {
  x <- rated_items(p = 5)
  x$mean <- round(rowMeans(x[1:3]), 1)
  pattern <- "^`mean` is a linear function of `V1`, `V2` and `V3`\\."
  expect_one_warning(fit_ggm(x), pattern)
  expect_one_warning(fit_network(cbind(x, sex = gl(2, 150))), pattern)
  x[1:9, 4] <- NA
  expect_one_warning(fit_network(x), pattern)
  expect_identical(node_list(heard(fit_network(x))$value)$degree[6], 0L)
  expect_no_doubt(fit_ggm(longley))
  expect_no_doubt(fit_ggm(USJudgeRatings))
})

test_that("no part of a composition is singled out", {
  withr::local_seed(1)
  logs <- log(matrix(rpois(2000, 20), 200) + 1)
  for (fit in network_fitters[1:2]) {
    said <- heard(fit(logs - rowMeans(logs)))
    expect_match(c(said$warnings, said$messages), "same sum", all = FALSE)
    expect_false(any(grepl("Leave out|none is given", said$warnings)))
  }
})

test_that("one call gives one message for each kind of problem", {
  x <- rated_items(100, 75)
  words <- c("never", "rarely", "often", "always")
  x[] <- lapply(x, function(v) factor(words[v + 1]))
  expect_one_warning(fit_network(x, types = "ordinal"), "goes for `V2`")
  x[] <- lapply(x[1:75], function(v) replace(as.character(v), 1:9, "N/A"))
  x[10:19, ] <- "Never"
  said <- heard(fit_mrf(x[1:12], 1))$warnings
  expect_length(said, 2L)
  expect_match(said, "The same goes for")
})

test_that("a file's name, one row and unsplit lines are named as mistakes", {
  for (fit in network_fitters[-2]) {
    expect_one_warning(fit("survey.csv"), "name of a file")
    expect_one_warning(fit(warpbreaks[1, 2:3]), "only one row")
  }
  expect_error(fit_ggm("survey.csv"), "name of a file", class = "pqn_error")
  expect_error(fit_lasso(y ~ ., "a.sav"), "name of a file", class = "pqn_error")
  expect_one_warning(fit_lasso(mpg ~ wt, mtcars[1, ], 1), "only one row")
  lines <- data.frame(a.b = factor(rep(c("1;2", "2;1"), 20)))
  expect_one_warning(fit_network(lines), "its `sep`")
  lines <- data.frame(a.b = paste(1:50, "x", sep = "\t"))
  expect_error(fit_network(lines), "its `sep`", class = "pqn_error")
  padded <- heard(fit_network(cbind(iris, X = NA)))
  expect_length(grep("1 empty column", padded$messages), 1L)
  tokens <- data.frame(word = rep(letters[1:3], 5))
  expect_one_warning(
    fit_crf(tokens, sqrt(1:15), rep(1:3, each = 5), 1), "like a measurement"
  )
})

test_that("clean data sets raise almost no alarm", {
  frames <- Filter(function(x) is.data.frame(x) && ncol(x) > 1L, mget(
    ls("package:datasets"), as.environment("package:datasets")
  ))
  expect_gt(length(frames), 40)
  alarmed <- Filter(function(x) {
    read <- function() read_columns(x)
    length(heard(tryCatch(read(), pqn_error = identity))$warnings) > 0L
  }, frames)
  # Both have several rows for each person.
  expect_setequal(names(alarmed), c("Theoph", "sleep"))
})

test_that("a row of totals, a 9 after 6, and a code in y are noticed", {
  total <- rbind(swiss, colSums(swiss))
  said <- expect_one_warning(fit_ggm(total, 0.1), "Row 48 .* total")
  expect_equal(try_cure(said, x = total)$value, swiss)
  withr::local_seed(1)
  x <- matrix(sample(6, 900, TRUE), 300)
  x[1:4, 2] <- 9
  said <- expect_one_warning(fit_ggm(x, 0.1), "`V2` \\(9\\)")
  expect_identical(which(is.na(try_cure(said, x = x)$x)), 301:304)
  y <- replace(swiss$Fertility, 1:3, -99)
  for (fit in list(fit_nnls, function(x, y) fit_lasso(x, y, 0.1))) {
    said <- expect_one_warning(fit(swiss[-1], y), "-99")
    expect_identical(which(is.na(try_cure(said, y = y)$y)), 1:3)
  }
  names(total)[2] <- "Fertility"
  expect_message(fit_ggm(total[1:47, ], 0.1), "named `Fertility`")
})

test_that("rows with numbers as names are matched though one differs", {
  withr::local_seed(1)
  x <- `rownames<-`(as.matrix(USArrests), sample(1e4:9e4, 50))
  y <- drop(x %*% 1:4)
  names(y)[1] <- "999999"
  expect_warning(fit <- fit_nnls(x, rev(y)), "share only 49")
  expect_equal(coef(fit), 1:4, ignore_attr = TRUE)
})
