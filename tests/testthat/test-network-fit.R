# A model that owes nothing to the real ones: an edge is a correlation above
# lambda, and its weight is the excess.
toy_path <- function(problem, lambda = NULL, assess = identity, ...) {
  lambda <- lambda %||% problem$penalties
  r <- cor(problem$x)
  walk <- new_walk(assess, TRUE, local_progress(length(lambda)))
  for (value in lambda) {
    pairs <- unname(which(abs(r) > value & upper.tri(r), arr.ind = TRUE))
    step <- list(
      lambda = value, status = "converged", pairs = pairs,
      weight = r[pairs] - sign(r[pairs]) * value
    )
    if (!walk$visit(step)) break
  }
  walk$steps()
}

toy_model <- list(
  fitter = "fit_toy()", path = toy_path, pairs = function(step) step$pairs,
  refit = function(problem, step) cor(problem$x)[step$pairs],
  scorer = function(problem, rule) {
    function(step) c(step, score = abs(nrow(step$pairs) - 2))
  },
  select = function(problem, steps, rule) {
    select_by_criterion(step_values(steps, "score"), rule$name, rule$gamma)
  },
  pilot = function(problem, rule) {
    list(lambda = problem$penalties, problem = problem)
  },
  resample = function(problem, sample) {
    replace(problem, "x", list(problem$x[sample$rows, ]))
  },
  held_out = function(problem, part, test, rule) {
    r <- cor(problem$x[test$rows, ])
    list(n = length(test$rows), loss = function(step) {
      r[step$pairs] <- r[step$pairs] - step$weight
      sum(r[upper.tri(r)]^2)
    })
  },
  measure = "Squared error", ends_early = TRUE
)

toy_fit <- function(x, select, lambda, automatic = FALSE, model = toy_model) {
  rows <- seq_len(nrow(x))
  data <- list(rows = rows, given = nrow(x), weight_type = "frequency")
  rule <- with_resampling(read_rule(select, 0.5, 5, automatic), 3, data)
  rule$refit <- TRUE
  network_fit(model, list(x = x, p = ncol(x), penalties = lambda), rule)
}

twins <- withr::with_seed(1, {
  matrix(rnorm(600), 300)[, c(1, 1, 2, 2)] + matrix(rnorm(1200, sd = 0.3), 300)
})

test_that("a list of functions is all that a model needs for every rule", {
  withr::local_seed(1)
  for (select in c("ebic", "bic", "cv", "stars")) {
    found <- toy_fit(twins, select, c(0.99, 0.5))
    expect_identical(found$selection$rule, select)
    expect_identical(found$selected, 2L)
    expect_equal(found$refit, cor(twins)[cbind(c(1, 3), c(2, 4))])
  }
  expect_null(toy_fit(twins, "cv", 0.5)$selection)
})

test_that("only an automatic path that may end early is cut to its scores", {
  withr::local_seed(1)
  model <- toy_model
  model$held_out <- function(...) {
    list(n = 100, loss = function(step) abs(step$lambda - 0.8))
  }
  lambda <- 10:1 / 10
  count <- function(...) length(toy_fit(twins, "cv", lambda, ...)$steps)
  expect_identical(count(TRUE, model), 8L)
  expect_identical(count(FALSE, model), 10L)
  expect_identical(count(TRUE, replace(model, "ends_early", FALSE)), 10L)
})

test_that("every model has the parts that the route calls", {
  for (model in network_models()) {
    wanted <- c(names(toy_model), "graph", "lines", "predictability", "rows")
    optional <- c("check_path", "repeats", "paths", "batch")
    wanted <- c(
      wanted, "evidence", "stored_evidence", "short_path", "refit_graph"
    )
    expect_setequal(setdiff(names(model), optional), wanted)
  }
})
