# A whole model that owes nothing to the real ones. An edge is a correlation
# above lambda, and its weight is the excess.

fit_toy <- function(x, lambda, select = "ebic", gamma = 0.5, folds = 3,
                    subsamples = 5, fdr = 0.1, instability = 0.05,
                    weights = NULL, weight_type = "auto", control = NULL) {
  arguments <- mget(argument_names(fit_toy))
  fit_request(new_request("toy", arguments, c(fdr = TRUE)), match.call())
}

register_methods("pqn_toy_model", list(
  read_problem = function(request) {
    asked <- request$arguments
    data <- read_data(asked$x, "continuous", asked$weights, "omit")
    rule <- c(read_rule(request), refit = TRUE)
    new_problem(request, data, rule, asked$lambda, model_control(asked$control))
  },
  prepare_problem = function(problem) {
    replace(problem, "cor", list(cor(problem$data$x)))
  },
  solve_path = function(problem, lambda = NULL, assess = identity, ...) {
    r <- problem$cor
    walk <- new_walk(assess, TRUE, function() NULL)
    for (value in lambda %||% problem$penalties) {
      pairs <- unname(which(abs(r) > value & upper.tri(r), arr.ind = TRUE))
      step <- list(
        lambda = value, status = "converged", pairs = pairs,
        weight = r[pairs] - sign(r[pairs]) * value, solver = "threshold"
      )
      if (!walk$visit(step)) break
    }
    walk$steps()
  },
  refit_graph = function(problem, step, pairs) {
    pairs <- pairs %||% step$pairs
    list(
      pairs = pairs, weight = problem$cor[pairs], converged = TRUE,
      optimality = 0, solver = "copy"
    )
  },
  fit_fields = function(problem, found) {
    c(found[c("steps", "selected", "selection", "refit", "converged")], list(
      lambda = step_values(found$steps, "lambda"), optimality = 0,
      x = problem$data$x
    ))
  },
  step_scorer = function(problem) {
    function(step) c(step, score = abs(nrow(step$pairs) - 2))
  },
  held_out_loss = function(problem, part, test) {
    r <- cor(problem$data$x[test$rows, ])
    list(loss = function(step) {
      r[step$pairs] <- r[step$pairs] - step$weight
      sum(r[upper.tri(r)]^2)
    })
  },
  edge_evidence = function(problem) {
    new_evidence(
      rep(1L, problem$p), problem$cor, problem$data$n, problem$data$names,
      logical(problem$p), list(), NULL
    )
  }
))

register_methods("pqn_toy", list(
  graph_of = function(fit, index, arg) {
    step <- if (is.null(index)) fit$refit else fit$steps[[index]]
    new_graph(step$pairs[, 1], step$pairs[, 2], step$weight, colnames(fit$x))
  },
  model_lines = function(fit, lambda, arg) {
    list(head = "Toy", graph = count_of(nrow(fit$refit$pairs), "edge"))
  },
  stored_rows = function(fit, arg) list(x = fit$x, continuous = rep(TRUE, 4))
))

twins <- withr::with_seed(1, {
  matrix(rnorm(600), 300)[, c(1, 1, 2, 2)] + matrix(rnorm(1200, sd = 0.3), 300)
})
colnames(twins) <- letters[1:4]

test_that("a few methods give a model every rule", {
  withr::local_seed(1)
  for (select in c("ebic", "bic", "cv", "stars", "fdr")) {
    fit <- fit_toy(twins, c(0.99, 0.5), select, fdr = 0.001)
    expect_identical(fit$selection$rule, select)
    expect_identical(fit$selected, 2L)
    expect_equal(fit$refit$weight, cor(twins)[cbind(c(1, 3), c(2, 4))])
  }
  expect_null(fit_toy(twins, 0.5, "cv")$selection)
})

test_that("they give it the accessors, the bootstrap and the comparison too", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  # A resample finds the fitting function by its name.
  withr::local_environment(list2env(list(fit_toy = fit_toy)), name = "toy")
  fit <- fit_toy(twins, c(0.99, 0.5))
  expect_s3_class(fit, c("pqn_toy", "pqn_network", "pqn_fit"), exact = TRUE)
  expect_identical(fit$solver, c("copy", "threshold"))
  expect_output(print(fit), "^Toy\nPath: 2 values.*Graph: 2 edges")
  expect_identical(summary(fit)$nodes$degree, rep(1L, 4))
  expect_silent(plot(fit))
  boot <- bootstrap_network(fit, 5)
  expect_identical(boot$edges$share, c(1, 1))
  expect_identical(boot$solver, fit$solver)
  other <- fit_toy(sweep(twins, 2, c(1, -1, 1, 1), "*"), c(0.99, 0.5))
  test <- compare_networks(fit, other, 9)
  expect_identical(test$p_value[["structure"]], 0.1)
  expect_identical(test$solver, fit$solver)
})

test_that("only an automatic path that may end early is cut to its scores", {
  withr::local_seed(1)
  register_methods("pqn_turning_model", list(held_out_loss = function(...) {
    list(n = 100, loss = function(step) abs(step$lambda - 0.8))
  }))
  count <- function(automatic, ends_early) {
    asked <- lapply(formals(fit_toy)[-(1:3)], eval)
    asked[c("x", "lambda", "select")] <- list(twins, 10:1 / 10, "cv")
    problem <- prepare_problem(read_problem(new_request("toy", asked)))
    class(problem$model) <- c("pqn_turning_model", "pqn_toy_model")
    problem$rule$automatic <- automatic
    problem$ends_early <- ends_early
    length(solve_problem(problem)$steps)
  }
  expect_identical(count(TRUE, TRUE), 8L)
  expect_identical(count(FALSE, TRUE), 10L)
  expect_identical(count(TRUE, FALSE), 10L)
})

test_that("every model's fit is a network, also under a class of the user's", {
  withr::local_seed(1)
  fits <- list(
    ggm = fit_ggm(twins, 0.1), mrf = fit_mrf(twins > 0, 0.1),
    mixed = fit_mixed(twins, 0.1)
  )
  for (name in names(fits)) {
    fit <- fits[[name]]
    classes <- c(paste0("pqn_", name), "pqn_network", "pqn_fit")
    expect_s3_class(fit, classes, exact = TRUE)
    expect_type(fit$solver, "character")
    class(fit) <- c("mine", classes[-2])
    expect_identical(bootstrap_network(fit, 2)$edges$share[1:2], c(1, 1))
  }
})

test_that("the route without S is reported, and can be forced or barred", {
  unformed <- function() "unformed" %in% fit_ggm(twins, 0.1)$solver
  expect_false(unformed())
  expect_true(with_routes(c(unformed = TRUE), unformed()))
  expect_equal(
    with_routes(c(unformed = TRUE), adjacency(fit_ggm(twins, 0.1))),
    adjacency(fit_ggm(twins, 0.1)),
    tolerance = 1e-3
  )
  withr::local_options(pqnewton.unformed = TRUE)
  expect_true(unformed())
  expect_false(with_routes(c(unformed = FALSE), unformed()))
  withr::local_options(pqnewton.max_bytes = 100)
  expect_pqn_error(with_routes(c(unformed = FALSE), unformed()), "memory")
})
