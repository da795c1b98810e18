# What a network says when its graph or its input may mislead, and when it keeps
# quiet.

# Rows from 12 binary variables with 20 edges, of strengths within `range`.
linked_rows <- function(range, seed) {
  withr::local_seed(seed)
  states <- as.matrix(expand.grid(rep(list(c(-1, 1)), 12)))
  truth <- matrix(0, 12, 12)
  truth[sample(which(upper.tri(truth)), 20)] <- runif(20, range[1], range[2])
  odds <- exp(rowSums((states %*% truth) * states))
  states[sample(nrow(states), 2000, TRUE, odds), ]
}

test_that("ordinary fields, and edges that the user requires, draw no word", {
  for (seed in 1:4) expect_silent(fit_mrf(linked_rows(c(0.1, 0.3), seed)))
  expect_silent(fit_mrf(sachs_discrete[1:7]))
  required <- matrix(1, 12, 12)
  required[1:6, 1:6] <- 0
  expect_silent(
    fit_mrf(linked_rows(c(0.1, 0.3), 2), penalty_weights = required)
  )
})

test_that("edges that chance explains are pointed out", {
  noise <- gaussian_chain(30, 60, 0)
  expect_message(
    fit <- fit_ggm(noise, select = "bic", refit = TRUE),
    'Chance alone.*30 rows are too few for BIC.*1,770 pairs.*"fdr"'
  )
  expect_gt(nrow(edge_list(fit)), 50)
  expect_message(fit_ggm(noise, gamma = 0, refit = TRUE), "Chance alone")
  expect_silent(fit_ggm(noise, refit = TRUE))
  expect_silent(fit_ggm(gaussian_chain(500, 20), select = "bic", refit = TRUE))
  expect_silent(fit_ggm(swiss, select = "bic", refit = TRUE))
  binary <- gaussian_chain(50, 30, 0) > 0
  expect_message(
    fit_mrf(binary, select = "bic", refit = FALSE), "Chance alone.*435 pairs"
  )
})

test_that("only the pairs that can enter alone count towards chance", {
  spec <- function(...) ggm_spec(letters[1:6], ...)
  weights <- matrix(1, 6, 6)
  weights[1, ] <- weights[, 1] <- Inf
  expect_equal(ggm_count_single(spec()), 15)
  expect_equal(ggm_count_single(spec(penalty_weights = weights)), 10)
  expect_equal(ggm_count_single(spec(groups = c(1, 1, 1, 2, 3, 4))), 6)
})

test_that("variances that one penalty cannot suit are pointed out", {
  said <- capture_messages(fit_ggm(cov = cov(state.x77), n = 50, gamma = 0.5))
  expect_length(said, 1)
  expect_match(said, "variances run from.*cov2cor")

  y <- gaussian_chain(500, 10)
  uneven <- y * rep(c(30, 30, rep(1, 8)), each = 500)
  expect_message(
    fit_ggm(uneven, standardize = FALSE), "variances run.*standardize = TRUE"
  )
  barred <- matrix(Inf, 10, 10)
  barred[1:3, 1:3] <- 1
  expect_silent(fit_ggm(y, penalty_weights = barred))
})

test_that("a fit from `cov` warns of new data on another scale", {
  fit <- fit_ggm(cov = cor(swiss), n = 47)
  z <- scale(swiss)
  expect_pqn_warning(predict(fit, swiss[1, ]), "means to be zero")
  expect_pqn_warning(predict(fit, replace(swiss, "Fertility", NA)), "scale")
  expect_pqn_warning(predict(fit, scale(swiss, scale = FALSE)), "scale")
  expect_silent(predict(fit, z))
  expect_silent(predict(fit, with_holes(z, 0.5)))
  expect_silent(for (i in 1:47) predict(fit, z[i, , drop = FALSE]))
  expect_silent(predict(fit_ggm(swiss), 100 * swiss))

  raw <- fit_ggm(cov = cov(swiss), lambda = 1)
  expect_pqn_warning(predict(raw, swiss), "Centre")
  expect_silent(predict(raw, scale(swiss, scale = FALSE)))

  wide <- gaussian_chain(200, 80, 0)
  fit <- fit_ggm(cov = cor(wide), lambda = 0.5)
  wide[, 1] <- wide[, 1] + 8
  expect_pqn_warning(predict(fit, wide), "scale")
})

test_that("an item without an order is refused, with the cure", {
  x <- as.data.frame(gaussian_chain(60, 2))
  answers <- rep(c("never", 2:5, "always"), 10)
  for (item in list(factor(answers), answers)) {
    x$often <- item
    for (kind in c("polychoric", "kendall")) {
      expect_pqn_error(fit_ggm(x, correlation = kind), "`often`.*ordered\\(")
    }
    expect_pqn_error(fit_ggm(x), "ordered\\(.*polychoric")
  }
  x$often <- rep(c(1:5, "n/a"), 10)
  expect_pqn_error(fit_ggm(x, correlation = "polychoric"), "na.strings")
})

test_that("a factor of two levels counts as ordered, and its sign is stated", {
  z <- gaussian_chain(300, 3)
  coded <- data.frame(smokes = z[, 1] > 0, sex = z[, 2] > 0, age = z[, 3])
  x <- coded
  x$smokes <- factor(coded$smokes, c(FALSE, TRUE), c("yes", "no"))
  x$sex <- factor(ifelse(coded$sex, "m", "f"), c("f", "refused", "m"))
  for (kind in c("polychoric", "spearman")) {
    fit <- fit_ggm(x, 0.1, correlation = kind)
    same <- fit_ggm(coded, 0.1, correlation = kind)
    expect_equal(coef(fit), coef(same))
    expect_output(print(fit), 'high: "no" of `smokes`; "m" of `sex`')
    expect_equal(
      diff(predict(fit, x[1:9, ])[, "age"]),
      diff(predict(same, coded[1:9, ])[, "age"])
    )
  }
})

test_that("a field's signs show value labels, and its levels stay the codes", {
  skip_if_not_installed("haven")
  plain <- mrf_chain(300, c(2, 2, 2))
  x <- plain
  x[] <- lapply(plain, haven::labelled, c(no = 2L, yes = 1L, refused = 9L))
  fit <- fit_mrf(x)
  expect_identical(coef(fit), coef(fit_mrf(plain)))
  expect_output(print(fit), 'joins "2" (no) with "2" (no)', fixed = TRUE)
  x$v2 <- plain$v2
  expect_output(
    print(fit_mrf(x)), '"2" (no) of `v1` and `v3`; "2" of', fixed = TRUE
  )
  fit$value_labels$v1 <- "no"
  expect_pqn_error(print(fit), "`value_labels`")
})

test_that("the message counts the columns as the model takes them", {
  x <- mtcars[c("mpg", "cyl", "gear", "carb")]
  said <- capture_messages(fit <- fit_network(x, types = c(cyl = "ordinal")))
  expect_match(said[1], "1 continuous and 3 ordinal variables")
  types <- c("continuous", rep("ordinal", 3))
  expect_equal(
    adjacency(fit), adjacency(quietly(fit_network(x, types = types)))
  )
})
