quiet_network <- function(...) suppressMessages(fit_network(...))

test_that("draws that miss the data's margins are warned of", {
  # The species are separated, so the chain never leaves its first.
  expect_warning(
    simulate(suppressWarnings(fit_mixed(iris, 0)), 3000, seed = 1),
    '`Species` is "[a-z]+" in (0|100)% of the draws and 33% of the data',
    class = "pqn_warning"
  )
  expect_warning(simulate(fit_mixed(iris), 3000, seed = 1), "`Species`")
  for (fit in list(fit_mixed(mixed_chain(200)), fit_mixed(swiss, 0))) {
    for (nsim in c(1, 2, 10, 5000)) expect_silent(simulate(fit, nsim, seed = 1))
  }
  field <- fit_mrf(Titanic, 0.01, likelihood = "pseudo")
  field$path[[1]]$par[1] <- 5
  expect_warning(simulate(field, 500, seed = 1), '`Class` is "1st"')
  z <- qnorm(ppoints(500))
  check <- function(draws, seen = z) {
    warn_of_margins(list(z = draws), list(seen), list(z = NULL), z^0, 500)
  }
  expect_warning(check(z + 0.5), "`z` has mean")
  expect_warning(check(2 * z), "`z` has standard deviation")
  expect_silent(check(z, replace(z, z > 0.5, NA)))
})

test_that("a comparison names the types that make two fits alike", {
  for (columns in list(c("mpg", "cyl", "wt", "am"), c(1, 2, 4, 6))) {
    groups <- split(mtcars[columns], mtcars$vs)
    fits <- lapply(groups, quiet_network)
    expect_error(
      compare_networks(fits[[1]], fits[[2]], 10),
      '`cyl` is continuous in `a`.*two values.*c\\(cyl = "continuous"\\)',
      class = "pqn_error"
    )
    fits <- lapply(groups, quiet_network, types = c(cyl = "continuous"))
    test <- suppressWarnings(compare_networks(fits[[1]], fits[[2]], 2))
    expect_s3_class(test, "pqn_comparison")
  }
})

test_that("unsigned edges do not set the scale, and are pointed out", {
  graph <- new_graph(1:3, 2:4, c(5, -0.9, 0.4), letters[1:4], 1:3 > 1)
  style <- read_style(list(graph))
  expect_equal(edge_shares(graph$weight, style), c(1, 1, 4 / 9))
  expect_true("capped at 0.9" %in% edge_key(list(graph), style)$legend)
  expect_false(read_style(list(graph), maximum = 5)$capped)
  expect_message(note_unsigned(graph), "79% of all strength")
  graph$signed[] <- FALSE
  expect_equal(read_style(list(graph))$maximum, 5)
  expect_silent(note_unsigned(graph))
})

test_that("ratings stored as numbers are pointed out", {
  items <- as.data.frame(lapply(swiss[1:3], cut, 6, labels = FALSE))
  said <- function(...) paste(capture_messages(fit_network(...)), collapse = "")
  expect_match(said(items), 'using fit_ggm.*`types = "ordinal"`')
  expect_match(said(cbind(items, f = 1:47 > 9)), 'Fertility = "ordinal"')
  expect_no_match(said(items, types = "continuous"), "ratings")
  expect_no_match(said(swiss), "ratings")
})

test_that("every bad column is named at once, before any model is", {
  rows <- data.frame(
    swiss[1:2],
    born = as.Date("2000-01-01") + 1:47, name = paste0("n", 1:47),
    seen = as.Date("2010-01-01") + 1:47, dose = c("n/a", 1:46 + 0.5)
  )
  expect_error(
    fit_network(rows),
    '`born`.*goes for `seen`.*`name`.*such as "1.5", and also "n/a"',
    class = "pqn_error"
  )
  expect_no_message(try(fit_network(rows[c(1, 2, 4)]), silent = TRUE))
  expect_no_message(try(fit_network(iris, gamma = -1), silent = TRUE))
  stray <- suppressMessages(eval(str2lang("fit_network(swiss, gamma = 0, )")))
  expect_identical(adjacency(stray), adjacency(quiet_network(swiss, gamma = 0)))
})
