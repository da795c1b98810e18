one <- withr::with_seed(1, chain_rows(150))
two <- withr::with_seed(2, chain_rows(100))

test_of <- function(a, b, times, ...) {
  withr::with_seed(1, compare_networks(a, b, times, ...))
}
pooled <- function(a, b, paired = FALSE) {
  pool_designs(read_design(a, "a", NULL), read_design(b, "b", NULL), paired)
}

test_that("the p-values are those of a plain loop over the same deals", {
  fit <- function(x) fit_ggm(x, n_lambda = 10, control = list(tol = 1e-10))
  test <- test_of(fit(one), fit(two), 30)
  all <- rbind(scale(one) * sqrt(150 / 149), scale(two) * sqrt(100 / 99))
  pairs <- as.matrix(test$edges[1:2])
  measure <- function(rows) {
    a <- adjacency(fit(all[rows, ]))
    b <- adjacency(fit(all[-rows, ]))
    c(max(abs(a - b)), abs(sum(abs(a) - abs(b))) / 2, abs(a - b)[pairs])
  }
  deals <- drawn_samples(pooled(fit(one), fit(two)), draw_permuted, 30, 1)
  dealt <- sapply(deals, function(deal) measure(deal[[1]]$rows))
  seen <- measure(1:150)
  share <- (1 + rowSums(dealt >= seen)) / 31
  expect_equal(unname(test$statistic), seen[1:2], tolerance = 1e-4)
  expect_equal(unname(test$permuted), t(dealt[1:2, ]), tolerance = 1e-4)
  expect_equal(test$p_value, c(structure = share[1], strength = share[2]))
  edges <- edge_list(test)
  expect_equal(edges$p_unadjusted, share[-(1:2)])
  expect_equal(
    edges$p_value, (1 + rowSums(outer(seen[-(1:2)], dealt[1, ], "<="))) / 31
  )
  expect_equal(edges$difference, edges$a - edges$b)
  expect_equal(edges$b, adjacency(fit(two))[pairs])
})

test_that("the real deal gives the real statistics, so the test is exact", {
  mixed <- function(x) data.frame(x[, 1:3], d = x[, 4] > 0, e = x[, 5] > 0.5)
  tight <- list(tol = 1e-9)
  fitters <- list(
    \(x) fit_ggm(x, control = tight), \(x) fit_mrf(x > 0, control = tight),
    \(x) fit_mixed(mixed(x), control = tight)
  )
  for (fit in fitters) {
    fits <- suppressMessages(list(fit(one), fit(3 * two + 0.5)))
    deal <- list(list(rows = 1:150, seed = 1L), list(rows = 151:250, seed = 1L))
    again <- fit_resamples(pooled(fits[[1]], fits[[2]]), deal)
    differ <- graph_differences(numeric(), letters[1:5])
    expect_equal(
      differ(lapply(again, `[[`, "value")),
      unname(test_of(fits[[1]], fits[[2]], 2)$statistic),
      tolerance = 1e-4
    )
  }
})

test_that("it finds an edge that differs, and no other", {
  withr::local_seed(3)
  x <- chain_rows(500)
  y <- chain_rows(500)
  y[, "e"] <- y[, "e"] - y[, "d"]
  for (fit in list(\(x) fit_ggm(x, refit = TRUE), \(x) fit_mrf(x > 0, 0.01))) {
    test <- test_of(fit(x), fit(y[, 5:1]), 39)
    edges <- edge_list(test)
    expect_equal(test$p_value[["structure"]], 1 / 40)
    expect_identical(with(edges, paste(from, to)[p_value <= 0.05]), "d e")
  }
})

test_that("equal or empty networks have p-values of 1", {
  for (lambda in c(0.1, 2)) {
    fit <- fit_ggm(one, lambda)
    expect_equal(unname(test_of(fit, fit, 5)$p_value), c(1, 1))
  }
})

test_that("a group's means, units and order of columns change nothing", {
  a <- fit_ggm(one, 0.05)
  plain <- test_of(a, fit_ggm(two, 0.05), 10)
  moved <- test_of(a, fit_ggm(7 + 3 * two[, c(2, 5, 1, 3, 4)], 0.05), 10)
  expect_equal(moved$permuted, plain$permuted, tolerance = 1e-3)
  expect_equal(moved$edges, plain$edges, tolerance = 1e-3)
})

test_that("deals keep the groups' sizes, in observations", {
  adults <- fit_mrf(Titanic[, , "Adult", ], 0.01)
  children <- suppressMessages(fit_mrf(Titanic[, , "Child", ], 0.01))
  design <- pooled(children, adults)
  expect_identical(levels(design$x$Class), dimnames(Titanic)$Class)
  for (deal in drawn_samples(design, draw_permuted, 3, 1)) {
    expect_equal(vapply(deal, total_weight, 0), c(109, 2092))
  }
  expect_identical(test_of(children, adults, 3)$n, c(109, 2092))
  sampled <- function(x, scale) {
    fit_ggm(x, 0.1, weights = scale * (1.5 + sin(seq_len(nrow(x)))))
  }
  design <- pooled(sampled(one, 1), sampled(two, 1000))
  expect_equal(c(tapply(design$weights, design$first, mean)), c(1, 1),
    ignore_attr = TRUE
  )
})

test_that("a paired deal splits each person, whatever rows are missing", {
  before <- suppressMessages(fit_ggm(replace(two, 1:5, NA), 0.1, na = "omit"))
  later <- replace(two + one[1:100, ] / 4, 4:12, NA)
  after <- suppressMessages(fit_ggm(later, 0.1, na = "omit"))
  person <- c(6:100, c(1:3, 13:100))
  deals <- drawn_samples(pooled(before, after, TRUE), draw_swapped, 20, 1)
  for (deal in deals) {
    expect_identical(lengths(lapply(deal, `[[`, "rows")), c(95L, 91L))
    expect_identical(sort(c(deal[[1]]$rows, deal[[2]]$rows)), 1:186)
    expect_false(anyDuplicated(person[deal[[1]]$rows]) > 0L)
  }
  # The two occasions share most of their noise, so they differ less by chance.
  spread <- function(...) mean(test_of(before, after, 20, ...)$permuted[, 1])
  expect_lt(spread(paired = TRUE), 0.7 * spread())
  expect_pqn_error(
    compare_networks(fit_ggm(one), fit_ggm(two), paired = TRUE), "150 rows"
  )
})

test_that("fits that are not alike are refused", {
  a <- fit_ggm(one)
  expect_pqn_error(compare_networks(a, fit_ggm(two, gamma = 0)), "`gamma`")
  expect_pqn_error(compare_networks(a, fit_ggm(two[, -2])), "only one has `b`")
  expect_pqn_error(compare_networks(a, fit_mrf(two > 0, 0.1)), "fit_mrf")
  expect_identical(test_of(a, fit_ggm(two, na = "pair"), 2)$times, 2L)
  signs <- as.data.frame(two > 0)
  with_a <- function(a) fit_mrf(replace(signs, "a", list(a)), 0.1)
  compare <- function(a) compare_networks(with_a(signs$a), with_a(a))
  expect_pqn_error(compare(factor(signs$a, c(TRUE, FALSE))), "different orders")
  expect_pqn_error(compare(1 * signs$a), "no level in common")
})

test_that("a comparison prints, plots and tidies", {
  withr::local_pdf(NULL)
  young <- fit_ggm(one)
  test <- compare_networks(young, fit_ggm(two), 5)
  expect_output(print(test), "young \\(a\\).*5 permutations.*Structure.*p = ")
  empty <- test_of(fit_ggm(one, 2), fit_ggm(two, 2), 2)
  expect_output(print(empty), "0 edges")
  before <- par("mar", "mfrow")
  for (type in c("networks", "difference", "permutations")) {
    expect_identical(plot(test, type, main = "Title"), test)
    expect_silent(plot(empty, type))
  }
  expect_silent(plot(test, groups = c(1, 1, 2, 2, 2), layout = "circle"))
  expect_identical(par("mar", "mfrow"), before)
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(test), edge_list(test))
})
