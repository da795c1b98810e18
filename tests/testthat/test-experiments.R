# The paper's two headline results, on its own settings.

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
