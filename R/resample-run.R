# Fitting resamples: in turn, in batches on threads, or on a future plan.

#' Call `task` on each sample, here or on the user's future plan. Messages are
#' dropped, since the fit to all the data has given them. Warnings become one.
#' @param samples List.
#' @param task Function of one sample. It must not draw random numbers. It may
#'   return `deferred()`.
#' @param noun One string: what a sample is called.
#' @return A list of results, with `NULL` where `task` signalled a `pqn_error`.
#' @noRd
run_resamples <- function(samples, task, noun) {
  # Drawing the samples must move the seed on, and the workers must not.
  force(samples)
  if (has_future_plan()) {
    outcomes <- on_future_plan(samples, run_alone, task = task)
  } else {
    tick <- local_progress(length(samples), paste0("Fitting ", noun, "s"))
    outcomes <- run_in_batches(samples, task, tick)
  }
  report_resamples(outcomes, noun)
  lapply(outcomes, `[[`, "value")
}

#' `lapply()` on the workers, which leaves R's random numbers alone.
#' @param items List.
#' @param call Function of an item, and of `...`.
#' @noRd
on_future_plan <- function(items, call, ...) {
  # A sparse matrix arrives at a worker without its methods.
  packages <- intersect(c("pqnewton", "Matrix"), loadedNamespaces())
  keeping_seed(future.apply::future_lapply(
    items, call, ...,
    future.globals = FALSE, future.packages = packages
  ))
}

#' Work that is quicker together with that of other samples, on threads.
#' @param job Any object: this sample's part.
#' @param solve Function of a list of jobs, and of `meanwhile`. It returns a
#'   list of their results, in which a `pqn_error` stands for a failure. While
#'   other threads work, it may call `meanwhile()` to prepare the next batch.
#' @param finish Function of this sample's result, which gives the task's value.
#' @param batch Whole number: how many jobs to solve at once.
#' @noRd
deferred <- function(job, solve, finish, batch) {
  work <- list(job = job, solve = solve, finish = finish, batch = batch)
  `class<-`(work, "pqn_deferred")
}

#' The size of a batch. A time limit is for each path alone.
#' @param control From `as_control()`.
#' @param each Whole number: how many jobs keep a thread evenly busy.
#' @noRd
batch_for <- function(control, each) {
  alone <- control$threads == 1 || is.finite(control$max_time) ||
    !is.null(control$observe)
  if (alone) 1L else each * min(control$threads, 16)
}

#' The outcome of each sample, as from `run_resample()`, with no work deferred.
#' @inheritParams run_resamples
#' @param tick From `local_progress()`.
#' @noRd
run_in_batches <- function(samples, task, tick) {
  outcomes <- vector("list", length(samples))
  started <- finished <- 0L
  waiting <- integer()
  full <- FALSE
  start_batch <- function(...) {
    while (!full && started < length(samples)) {
      started <<- started + 1L
      outcome <- outcomes[[started]] <<- run_resample(samples[[started]], task)
      if (inherits(outcome$value, "pqn_deferred")) {
        waiting <<- c(waiting, started)
        full <<- length(waiting) >= outcome$value$batch
      } else {
        tick(finished <<- finished + 1L)
      }
    }
    TRUE
  }
  repeat {
    start_batch()
    if (length(waiting) == 0L) break
    batch <- waiting
    waiting <- integer()
    full <- FALSE
    done <- finish_batch(outcomes[batch], start_batch)
    outcomes[batch] <- done
    tick(finished <- finished + length(batch))
  }
  outcomes
}

#' @inheritParams run_resample
#' @noRd
run_alone <- function(sample, task) {
  run_in_batches(list(sample), task, identity)[[1L]]
}

#' @param outcomes List of results of `run_resample()`, with deferred values.
#' @param meanwhile Function: see `deferred()`.
#' @noRd
finish_batch <- function(outcomes, meanwhile) {
  jobs <- lapply(outcomes, function(outcome) outcome$value$job)
  solve <- outcomes[[1L]]$value$solve
  solved <- run_resample(jobs, function(jobs) solve(jobs, meanwhile))
  lapply(seq_along(jobs), function(k) {
    outcome <- run_resample(solved$value[[k]], function(result) {
      if (!is.null(solved$error)) abort(solved$error)
      if (inherits(result, "pqn_error")) stop(result)
      outcomes[[k]]$value$finish(result)
    })
    outcome$warning <-
      outcomes[[k]]$warning %||% solved$warning %||% outcome$warning
    outcome
  })
}

#' Has the user asked for workers? Loading future to find out would be slow.
#' @noRd
has_future_plan <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(FALSE)
  }
  found <- requireNamespace("future.apply", quietly = TRUE)
  if (!found) inform("Install future.apply to use the future plan's workers.")
  found
}

#' @inheritParams run_resamples
#' @param sample One sample.
#' @return A list of `value`, and the text of any `warning` and `error`.
#' @noRd
run_resample <- function(sample, task) {
  before <- options(pqnewton.progress = FALSE)
  on.exit(options(before))
  outcome <- list()
  value <- tryCatch(
    withCallingHandlers(task(sample),
      warning = function(w) {
        outcome$warning <<- outcome$warning %||% conditionMessage(w)
        tryInvokeRestart("muffleWarning")
      },
      pqn_message = function(m) tryInvokeRestart("muffleMessage")
    ),
    pqn_error = function(e) {
      outcome$error <<- conditionMessage(e)
      NULL
    }
  )
  c(outcome, list(value = value))
}

#' One error if fewer than two resamples were fitted, or else at most one
#' warning.
#' @param outcomes List of results of `run_resample()`.
#' @inheritParams run_resamples
#' @noRd
report_resamples <- function(outcomes, noun) {
  errors <- unlist(lapply(outcomes, `[[`, "error"))
  warnings <- unlist(lapply(outcomes, `[[`, "warning"))
  tell <- function(texts, what) {
    if (length(texts) > 0L) {
      total <- count_of(length(outcomes), noun)
      sprintf("%d of %s %s: %s", length(texts), total, what, texts[1L])
    }
  }
  if (length(outcomes) - length(errors) < 2L) {
    abort(tell(errors, "could not be fitted"))
  }
  text <- c(
    tell(errors, "could not be fitted, and went unused"),
    tell(warnings, "gave a warning")
  )
  if (length(text) > 0L) warn(paste(text, collapse = "\n"))
}

#' Evaluate `code`, and put R's random numbers back as they were.
#' @param code Any expression.
#' @noRd
keeping_seed <- function(code) {
  home <- globalenv()
  seed <- home$.Random.seed
  on.exit(
    if (!is.null(seed)) {
      home$.Random.seed <- seed
    } else if (!is.null(home$.Random.seed)) {
      rm(".Random.seed", envir = home)
    }
  )
  code
}
