# fit_crf() on the CoNLL-2000 chunking task: 211,727 tokens and 1,679,656
# weights. The peer is lbfgs::lbfgs(), the OWL-QN that CRFsuite uses, with a
# memory of 5. It runs on our own loss, so this compares the solvers alone. A
# run is too long to repeat, so each is timed once, in processor seconds.

#' The default fit, with its cost at the first iteration below an objective.
#' @param mark Number: that objective.
default_chunker <- function(mark) {
  task <- new.env()
  source(system.file("experiments", "chunking.R", package = "pqnewton"), task)
  clock <- function() sum(proc.time()[1:2])
  start <- clock()
  passed <- NULL
  fit <- task$fit_chunker(control = list(callback = function(state) {
    if (is.null(passed) && state$value < mark) {
      passed <<- c(seconds = clock() - start, evaluations = state$evaluations)
    }
  }))
  c(
    fit[c("converged", "objective", "evaluations")],
    list(seconds = clock() - start, passed = passed), task$test_scores(fit)
  )
}

#' What OWL-QN spends to pass the same objective; `NA` if it does not.
#' @inheritParams default_chunker
orthant_wise_chunker <- function(mark) {
  task <- new.env()
  source(system.file("experiments", "chunking.R", package = "pqnewton"), task)
  start <- sum(proc.time()[1:2])
  train <- task$train
  loss <- loss_crf(train[task$features], train$chunk, train$sentence, 3)
  evaluate <- as.function(loss)
  evaluations <- 0
  gradient <- NULL
  callCC(function(leave) {
    value <- function(w) {
      at <- evaluate(w)
      evaluations <<- evaluations + 1
      gradient <<- at$gradient + task$ridge * w
      smooth <- at$value + task$ridge / 2 * sum(w^2)
      if (smooth + task$lambda * sum(abs(w)) < mark) {
        seconds <- sum(proc.time()[1:2]) - start
        leave(c(seconds = seconds, evaluations = evaluations))
      }
      smooth
    }
    lbfgs::lbfgs(value, function(w) gradient, numeric(loss$n_par),
      orthantwise_c = task$lambda, m = 5, epsilon = 1e-10, invisible = 1,
      max_iterations = 2000,
      linesearch_algorithm = "LBFGS_LINESEARCH_BACKTRACKING"
    )
    c(seconds = NA, evaluations = NA)
  })
}

bench_case("CRF, CoNLL-2000 chunking",
  needs = "lbfgs", slow = TRUE,
  data = sprintf("upstream/conll2000_%s.txt", c("train", "test")),
  {
    run <- bench_child(default_chunker, 16640)
    ours <- run$value
    peer <- bench_child(orthant_wise_chunker, 16640)$value
    bench_value("objective", ours$objective,
      at_most = 16633, equal = ours$converged
    )
    bench_value("chunk F1 on the test file", ours$f1, at_least = 93.6)
    bench_value("% of test tokens right", ours$accuracy)
    bench_value("processor seconds to pass 16640",
      ours$passed[["seconds"]], peer[["seconds"]], "lbfgs::lbfgs",
      at_most = 60
    )
    bench_value(
      "evaluations to pass 16640",
      ours$passed[["evaluations"]], peer[["evaluations"]], "lbfgs::lbfgs"
    )
    bench_value("processor seconds to converge", ours$seconds)
    bench_value("evaluations to converge", ours$evaluations)
    bench_value("peak GB, with reading the text", run$peak, at_most = 1)
  }
)
