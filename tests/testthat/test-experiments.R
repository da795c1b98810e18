# The paper's headline results, on its own settings, and the scripts' own tools.

test_that("PQN gets within 1e-3 on the Gasch genes in 35 evaluations", {
  skip_on_cran()
  data_file("upstream", "gaschYHS.rda")
  genes <- paper_data("gasch", download = FALSE)
  cov <- crossprod(scale(genes)) / nrow(genes)
  enough <- 406.626 * (1 + 1e-3)
  expect_pqn_warning(
    fit <- minimize(diag(0.1, ncol(cov)), loss_logdet(cov),
      lower = -0.1, upper = 0.1, method = "pqn", control = list(
        memory = 50, max_eval = 35,
        callback = function(state) state$value > enough
      )
    ),
    "the callback asked to stop"
  )
  expect_near(fit$history$value[1L], 1029.599, 5e-4)
  expect_lte(fit$counts[["function"]], 35)
  expect_lte(max(abs(fit$par)), 0.1)
  expect_lte(-2 * sum(log(diag(chol(cov + fit$par)))), enough)
})

test_that("PQN is at least as quick on the Sachs cells as its authors' was", {
  skip_on_cran()
  data_file("upstream", "sachs.2005.discrete.txt")
  paper_data("sachs", download = FALSE)
  field <- new.env()
  script <- system.file("experiments", "field-problem.R", package = "pqnewton")
  source(script, field)
  expect_length(field$start, 462L)
  run <- function(plus, ...) {
    history <- suppressWarnings(classes = "pqn_warning", minimize(
      field$start, field$smooth_part, ...,
      method = "pqn", control = list(memory = 50)
    ))$history
    expect_near(history$value[1L], 65257.570, 5e-4)
    expect_lte(min(history$value[history$evaluations <= 100]) + plus, 36374.0)
    expect_near(min(history$value) + plus, 36331.02, 0.005)
  }
  run(0, penalty = pen_group(field$edge, 10))
  run(731.5, constraint = in_group_ball(field$edge, 73.15))
})

experiment_code <- function(...) {
  code <- new.env()
  for (file in c(...)) {
    source(system.file("experiments", file, package = "pqnewton"), code)
  }
  code
}

test_that("the classic baselines reach the graphical lasso's solution", {
  code <- experiment_code("common.R")
  cov <- cor(mtcars)
  evaluate <- as.function(loss_logdet(cov))
  clip <- function(w) pmin(pmax(w, -0.2), 0.2)
  k <- as.matrix(coef(
    fit_ggm(cov = cov, n = 32, lambda = 0.2, penalize_diagonal = TRUE)
  ))
  best <- 11 - sum(cov * k) - 0.2 * sum(abs(k)) + determinant(k)$modulus[[1]]
  run <- function(solver, limit) {
    code$trace_classic("", 300, solver, diag(0.2, 11), evaluate, limit)
  }
  for (trace in list(
    run(code$classic_spg, clip), run(code$classic_gradient, clip),
    run(code$classic_box_gradient, 0.2)
  )) {
    expect_lte(nrow(trace), 300)
    expect_near(min(trace$objective), best, 1e-5)
  }
})

test_that("penalties are compared within splits, each at its best lambda", {
  code <- experiment_code("report.R")
  heldout <- data.frame(
    split = 1:3, penalty = rep(c("a", "b"), c(6, 3)),
    lambda = rep(c(2, 1, 0), each = 3),
    loglik = c(15, 10, 20, 11, 22, 33, 10, 20, 30)
  )
  expect_equal(code$paired_leads(heldout), data.frame(
    mean = 2, se = 1 / sqrt(3), wins = 3, row.names = "a over b"
  ))
})

test_that("chunks are found as the CoNLL task counts them", {
  skip_on_cran()
  data_file("upstream", "conll2000_test.txt")
  paper_data("conll", download = FALSE)
  code <- experiment_code("chunking.R")
  labels <- c("B-NP", "I-NP", "B-NP", "O", "I-VP", "I-NP", "I-NP", "O")
  expect_identical(
    code$chunks_of(labels, rep(1:2, c(6, 2))),
    c("1 2 NP", "3 3 NP", "5 5 VP", "6 6 NP", "7 7 NP")
  )
  chunks <- code$chunks_of(code$test$chunk, code$test$sentence)
  expect_length(chunks, sum(startsWith(as.character(code$test$chunk), "B")))
})

test_that("a verdict needs a clear lead and a finished run", {
  code <- experiment_code("report.R", "claims.R")
  cost <- c(a = 20, b = 21, c = 40, d = 80)
  verdict <- function(ahead, behind, ...) {
    code$orderings("1", cost, cost, cost, ...)("", ahead, behind)$holds
  }
  open <- "cannot decide"
  expect_identical(verdict("a", c("c", "d")), "yes")
  expect_identical(verdict("c", c("a", "d")), "**no**")
  expect_identical(c(verdict("a", "b"), verdict("b", "a")), c(open, open))
  expect_identical(verdict("a", "c", margin = 25), open)
  cut_off <- replace(cost, "c", Inf)
  expect_identical(verdict("a", "c", most = cut_off), "yes")
  expect_identical(verdict("c", "d", most = cut_off), open)
  expect_identical(verdict("d", "c", most = cut_off), open)
})

test_that("the baselines of experiment 5 are about as good as the authors'", {
  code <- experiment_code("report.R", "claims.R")
  for (evaluations in c(100, 250)) {
    theirs <- code$their_excess(evaluations)
    ours <- code$excess_after(code$stored("extensions"), evaluations)
    expect_lt(max(ours[names(theirs)] / theirs), 2)
  }
})
