# Repeating a whole fit on many resamples, for any model.
#
# A `trial` is one draw: a sample of rows for a bootstrap, or two for a
# comparison. Each has a seed of its own, so neither the future plan nor the
# size of a batch changes what it draws. A sample may hold a row several times.

#' Draw, fit and measure many trials, here or on the user's future plan.
#' @param design From `read_design()`.
#' @param times Whole number: how many trials.
#' @param draw Function of `design` and a trial's number: its list of samples.
#' @param measure Function of a trial's list of graphs: what to keep of them.
#' @param noun One string: what a trial is called.
#' @return A list of the `values`, with `NULL` for a trial that could not be
#'   fitted, and of whether each of the others `converged`.
#' @noRd
run_draws <- function(design, times, draw, measure, noun) {
  seeds <- sample.int(.Machine$integer.max, times, replace = TRUE)
  task <- trial_task(design, seeds, draw, measure)
  remote <- has_future_plan()
  # A small batch keeps the progress bar moving, the samples few, and the
  # workers evenly loaded. In a large one, more of R's work overlaps the fits.
  size <- if (remote || ncol(design$x) > 60L) 32 else 128
  if (is.null(network_models()[[design$class]]$repeats)) size <- 1
  size <- min(size, ceiling(1e7 / prod(dim(design$x))))
  batches <- split(seq_len(times), (seq_len(times) - 1L) %/% size)
  # Workers report only when a wave is over, and each wave sends them the data.
  wave <- if (remote) {
    workers <- min(future::nbrOfWorkers(), length(batches))
    workers * ceiling(length(batches) / workers / 10)
  } else {
    1
  }
  tick <- local_progress(times, paste0("Fitting ", noun, "s"))
  outcomes <- vector("list", times)
  for (some in split(batches, (seq_along(batches) - 1L) %/% wave)) {
    done <- if (remote) on_future_plan(some, task) else lapply(some, task)
    at <- unlist(some, use.names = FALSE)
    outcomes[at] <- unlist(done, recursive = FALSE, use.names = FALSE)
    tick(max(at))
  }
  report_resamples(outcomes, noun)
  list(
    values = lapply(outcomes, `[[`, "value"),
    converged = unlist(lapply(outcomes, `[[`, "converged"))
  )
}

#' The function that takes some trials' numbers to their outcomes, each as from
#' `run_resample()`.
#' @inheritParams run_draws
#' @param seeds Integer vector: one for each trial.
#' @noRd
trial_task <- function(design, seeds, draw, measure) {
  list(design, seeds, draw, measure) # A worker needs the values, not promises.
  function(numbers) {
    keeping_seed({
      trials <- lapply(numbers, function(k) {
        use_seed(seeds[k])
        lapply(draw(design, k), function(sample) {
          c(sample, seed = sample.int(.Machine$integer.max, 1L))
        })
      })
      outcomes <- fit_resamples(design, unlist(trials, recursive = FALSE))
    })
    owner <- rep(seq_along(trials), lengths(trials))
    lapply(split(outcomes, owner), function(own) {
      first <- function(name) unlist(lapply(own, `[[`, name))[1L]
      outcome <- list(error = first("error"), warning = first("warning"))
      if (is.null(outcome$error)) {
        graphs <- lapply(own, function(x) without_signs(x$value, design))
        outcome$converged <- all(step_values(graphs, "converged"))
        outcome$value <- measure(graphs)
      }
      outcome
    })
  }
}

#' Set the seed of a generator that is the same on every worker.
#' @param seed One integer.
#' @noRd
use_seed <- function(seed) {
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
}

#' A graph with no sign on the edges that the design gives none.
#' @param graph A list with `i`, `j` and `weight`.
#' @inheritParams run_draws
#' @noRd
without_signs <- function(graph, design) {
  at <- which(design$signless[graph$i] | design$signless[graph$j])
  graph$weight[at] <- abs(graph$weight[at])
  if (!is.null(graph$signed)) graph$signed[at] <- FALSE
  graph
}

#' Fit a batch of samples, selection included. This moves the seed. A model's
#' `repeats` fits those that it can, and the fitter itself takes the others.
#' @inheritParams run_draws
#' @param samples List, each of `rows`, `weights` and a `seed`.
#' @return A list of outcomes, as from `run_resample()`. A `value` is a list of
#'   the edges' `i`, `j` and `weight`, `converged`, and the nodes'
#'   `predictability` if `design$predict` is `TRUE`.
#' @noRd
fit_resamples <- function(design, samples) {
  model <- network_models()[[design$class]]
  graphs <- if (!is.null(model$repeats)) model$repeats(design, samples)
  lapply(seq_along(samples), function(k) {
    if (!is.null(graphs[[k]])) {
      return(list(value = graphs[[k]]))
    }
    run_resample(samples[[k]], function(sample) {
      tryCatch(fit_sample(model, design, sample), pqn_error = function(e) {
        fit_varying(model, design, sample) %||% stop(e)
      })
    })
  })
}

#' One sample's graph, by the fitter itself.
#' @inheritParams network_fit
#' @inheritParams run_draws
#' @param sample A list of `rows`, `weights` and a `seed`.
#' @noRd
fit_sample <- function(model, design, sample) {
  use_seed(sample$seed)
  arguments <- design$arguments
  if (!is.null(arguments[["n"]])) {
    arguments$n <- arguments$n * sample_size(sample, arguments$weight_type)
  }
  if (identical(arguments$select, "cv")) {
    arguments$folds <- sample_folds(design, sample)
  }
  # The search takes no notice of the path.
  if (identical(arguments$select, "fdr")) arguments$n_lambda <- 1
  fit <- do.call(network_fitter(model), quote = TRUE, c(arguments, list(
    x = take_rows(design$x, sample$rows), weights = sample$weights,
    control = design$control
  )))
  graph <- read_graph(fit, NULL, "fit")[c("i", "j", "weight")]
  graph$converged <- all(fit$converged, fit[["refit"]]$converged)
  if (isTRUE(design$predict)) {
    graph$predictability <- model$predictability(fit, NULL, "fit")
  }
  graph
}

#' The same without the sample's constant columns, which then have no edges; or
#' `NULL` if it has none.
#' @inheritParams fit_sample
#' @noRd
fit_varying <- function(model, design, sample) {
  p <- length(design$nodes)
  keep <- which(vapply(seq_len(p), function(j) {
    values <- stats::na.omit(design$x[sample$rows, j])
    any(values != values[1L])
  }, NA))
  if (length(keep) == p) {
    return(NULL)
  }
  graph <- if (length(keep) > 1L) {
    fit_sample(model, design_columns(design, keep), sample)
  } else {
    list(weight = numeric(), converged = TRUE, predictability = 0)
  }
  graph[c("i", "j")] <- list(keep[graph[["i"]]], keep[graph[["j"]]])
  graph$predictability <- if (isTRUE(design$predict)) {
    replace(numeric(p), keep, graph$predictability)
  }
  graph
}

#' The `folds` of a sample. A row's copies share a fold: one that was fitted
#' would predict another that was held out, and favour the densest graph.
#' @inheritParams fit_sample
#' @noRd
sample_folds <- function(design, sample) {
  if (!is.null(design$folds)) {
    return(design$folds[sample$rows])
  }
  folds <- check_folds(design$arguments$folds, 1L)
  distinct <- unique(sample$rows)
  if (length(distinct) == length(sample$rows)) {
    return(folds)
  }
  sample.int(length(distinct))[match(sample$rows, distinct)] %% folds
}

#' The `times` argument, if the results will fit in memory.
#' @param times What the user gave.
#' @param least Number: the fewest that will do.
#' @param kept Number: how many numbers each trial leaves.
#' @noRd
check_times <- function(times, least, kept) {
  times <- check_number(times, "times", least, 1e7, whole = TRUE)
  check_memory(times * (1000 + 8 * kept), "Keeping `times` resamples")
  times
}

#' The line of `print()` that says if some fits did not converge.
#' @param converged Logical vector.
#' @inheritParams run_draws
#' @noRd
unconverged_line <- function(converged, noun) {
  if (!all(converged)) {
    paste(
      "NOT converged for", sum(!converged), "of",
      count_of(length(converged), noun)
    )
  }
}

#' The check of a stored table.
#' @param text,numbers Character vectors: its columns of each kind.
#' @noRd
is_table_of <- function(text, numbers) {
  function(x) {
    is.data.frame(x) && all(
      vapply(x[text], is.character, NA), vapply(x[numbers], is.numeric, NA),
      lengths(x) == nrow(x), vapply(x, function(v) is.null(dim(v)), NA),
      !vapply(x[numbers], function(v) any(abs(v) > 1e100, na.rm = TRUE), NA)
    )
  }
}
