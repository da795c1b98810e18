# The cases of recovery_network.R, most of whose true networks are fitted to
# real data. To use them alone, source harness.R, set `bench$folder` to this
# folder, and source this file. It defines two named lists, `network_cases` and
# `noise_cases`. An entry's `draw(seed)` returns a list of:
#
#   x             the data frame to fit
#   types         for fit_network(), or NULL
#   row_weights   sampling weights, or NULL
#   weights       the true weights, on the scale of edge_list(); not for noise

source(file.path(bench$folder, "mrf-data.R"), local = TRUE)
source(file.path(bench$folder, "ggm-data.R"), local = TRUE)
source(file.path(bench$folder, "recovery-data.R"), local = TRUE)

#' Describe a source of data. Its model is fitted when it is first drawn from.
#' @param sampler Function of the number of rows, which returns `x` and
#'   `weights`. R evaluates this argument only once it is used.
#' @param kind One string, which decides the peers that apply.
#' @param needs,data As for `bench_case()`.
new_truth <- function(sampler, kind, needs = NULL, data = NULL) {
  list(sampler = function() sampler, kind = kind, needs = needs, data = data)
}

#' @param name One string: a table in the folder `benchmarks` of the data.
table_file <- function(name) sprintf("benchmarks/%s.csv.gz", name)
read_table <- function(name) utils::read.csv(bench_file(table_file(name)))

#' Drop a model's small edges and refit it, until no small edge is left.
#' @param refit Function of a logical adjacency matrix, which fits that graph
#'   without a penalty. It returns a list that has the edges' `weights`.
#' @param p Whole number: the variables.
#' @param least Number: the threshold, on the scale of `edge_list()`.
pruned <- function(refit, p, least) {
  graph <- diag(p) == 0
  repeat {
    model <- refit(graph)
    if (all(abs(model$weights[graph]) >= least)) {
      return(model)
    }
    graph <- graph & abs(model$weights) >= least
  }
}

#' Standard normal columns.
#' @param weights Square matrix: their partial correlations.
normal_sampler <- function(weights) {
  root <- chol(stats::cov2cor(solve(diag(ncol(weights)) - weights)))
  function(n) {
    x <- matrix(stats::rnorm(n * ncol(root)), n) %*% root
    list(x = x, weights = weights)
  }
}

#' Standard normal columns with the larger partial correlations of a scale.
#' @param items Data frame of the real answers.
#' @inheritParams pruned
scale_sampler <- function(items, least) {
  cor <- stats::cor(items, use = "complete")
  normal_sampler(pruned(function(graph) {
    penalty <- 1e6 * (!graph & row(cor) != col(cor))
    precision <- glasso::glasso(cor, penalty, thr = 1e-10)$wi
    list(weights = -stats::cov2cor(precision + t(precision)) * graph)
  }, ncol(cor), least)$weights)
}

#' Cut normal columns so that each has the shares of a real item's answers.
#' @param truth From `new_truth()`, with standard normal columns.
#' @inheritParams scale_sampler
#' @inheritParams new_truth
as_items <- function(truth, items, kind) {
  new_truth(function(n) {
    draw <- truth$sampler()(n)
    for (j in seq_along(items)) {
      cuts <- stats::qnorm(pmin(cumsum(proportions(table(items[[j]]))), 1))
      draw$x[, j] <- findInterval(draw$x[, j], cuts)
    }
    draw
  }, kind, truth$needs, truth$data)
}

#' A scale's network in three forms. Items taken as numbers keep the weights of
#' the normal variables behind them, which they follow only roughly.
#' @inheritParams scale_sampler
#' @inheritParams new_truth
scale_truths <- function(items, least, needs = NULL, data = NULL) {
  normal <- new_truth(
    scale_sampler(items, least), "measurements", c("glasso", needs), data
  )
  list(
    measurements = normal, ordinal = as_items(normal, items, "ordinal"),
    numbers = as_items(normal, items, "numbers")
  )
}

#' An Ising model from a logistic regression for each item, sampled exactly
#' from the list of all its states. A weight is half a log odds ratio.
#' @param x Matrix of 0 and 1.
#' @inheritParams pruned
ising_sampler <- function(x, least) {
  nodes <- seq_len(ncol(x))
  weights <- pruned(function(graph) {
    slopes <- 0 * graph
    for (j in nodes) {
      slopes[graph[, j], j] <- stats::glm.fit(cbind(1, x[, graph[, j]]), x[, j],
        family = stats::binomial()
      )$coefficients[-1L]
    }
    list(weights = (slopes + t(slopes)) / 4)
  }, ncol(x), least)$weights
  states <- as.matrix(expand.grid(rep(list(0:1), ncol(x))))
  mass <- exp(rowSums(states %*% weights * states))
  # Proportional fitting makes each item as common as it is in the real data.
  present <- lapply(nodes, function(j) which(states[, j] == 1L))
  for (j in rep(nodes, 40L)) {
    on <- present[[j]]
    odds <- sum(mass[on]) / sum(mass[-on])
    mass[on] <- mass[on] * sum(x[, j]) / sum(1 - x[, j]) / odds
  }
  ends <- cumsum(mass) / sum(mass)
  function(n) {
    rows <- findInterval(stats::runif(n), ends) + 1L
    list(x = unname(states[rows, ]), weights = weights)
  }
}

# Eight scores and six categories from a survey of 3,521 adults with autism.
autism_frame <- function() {
  survey <- packaged("autism_data_large", package = "mgm")
  kept <- c(1:5, 7L, 14L, 16L, 22:25, 27:28)
  x <- data.frame(lapply(survey$data[kept], as.vector))
  categorical <- survey$type[kept] == "c"
  replace(x, categorical, lapply(x[categorical], factor))
}

#' A mixed model. Unlike the others, it is fitted and sampled by the package.
#' @param x Data frame of numbers and factors.
#' @inheritParams pruned
mixed_sampler <- function(x, least) {
  model <- pruned(function(graph) {
    fit <- fit_mixed(x, 1, penalty_weights = ifelse(graph, 0, Inf))
    list(fit = fit, weights = unname(adjacency(fit)))
  }, ncol(x), least)
  function(n) {
    # The draws follow the model, so it is harmless if they miss real margins.
    x <- suppressWarnings(stats::simulate(model$fit, n, sampler = "exact"))
    list(x = x, weights = model$weights)
  }
}

#' One of huge's models of 300 variables, which is the same for every draw.
#' @param graph One string: the kind of graph.
huge_sampler <- function(graph) {
  set.seed(1L)
  made <- huge::huge.generator(150L, 300L, graph, verbose = FALSE)
  normal_sampler(-stats::cov2cor(made$omega) * as.matrix(made$theta))
}

#' Each of these makes the draw of a case from a sampler.
#' @param sampler As for `new_truth()`.
#' @param n Whole number: the rows.
designs <- list(
  complete = function(sampler, n) sampler(n),
  "10% NAs" = function(sampler, n) {
    draw <- sampler(n)
    draw$x <- as.data.frame(draw$x)
    draw$x[] <- lapply(draw$x, with_na(0.1))
    draw
  },
  "unequal weights" = function(sampler, n) {
    c(sampler(n), list(row_weights = stats::rlnorm(n, sdlog = 0.7)))
  },
  # A high total score makes a person up to five times as likely to be sampled.
  "informative weights" = function(sampler, n) {
    draw <- sampler(5L * n)
    chance <- 0.2 + 0.8 * stats::plogis(3 * c(scale(rowSums(draw$x))) - 1)
    rows <- which(stats::runif(5L * n) < chance)[seq_len(n)]
    draw$x <- draw$x[rows, ]
    c(draw, list(row_weights = 1 / chance[rows]))
  }
)

#' A named list with a case for each size. A case holds `draw`, `n`, `design`,
#' and the truth's `kind`, `needs` and `data`.
#' @param name One string.
#' @param truth From `new_truth()`.
#' @param sizes Whole numbers: the rows.
#' @param design One string: a name in `designs`.
cases_of <- function(name, truth, sizes, design = "complete") {
  cases <- lapply(sizes, function(n) {
    draw <- function(seed) {
      sampler <- truth$sampler()
      set.seed(seed)
      made <- designs[[design]](sampler, n)
      list(
        x = as.data.frame(made$x), row_weights = made$row_weights,
        types = if (truth$kind == "ordinal") "ordinal", weights = made$weights
      )
    }
    c(list(draw = draw, n = n, design = design), truth[-1L])
  })
  label <- paste(c(name, setdiff(design, "complete")), collapse = ", ")
  stats::setNames(cases, paste0(label, ", ", prettyNum(sizes, ","), " rows"))
}

# Each number is the threshold below which an edge is dropped. It is higher for
# the smaller samples, whose small edges are mostly noise.
wenchuan <- scale_truths(read_table("wenchuan"), 0.1,
  data = table_file("wenchuan")
)
bdi <- scale_truths(read_table("bdi"), 0.1, data = table_file("bdi"))
bfi <- scale_truths(psychTools::bfi[1:25], 0.05, "psychTools")
tai <- scale_truths(psychTools::tai[4:23], 0.05, "psychTools")
adhd <- new_truth(
  ising_sampler(as.matrix(read_table("adhd")[-1L]), 0.35), "binary",
  data = table_file("adhd")
)
nltcs <- new_truth(
  ising_sampler(as.matrix(read_table("nltcs")[1:16]), 0.2), "binary",
  data = table_file("nltcs")
)
autism <- new_truth(mixed_sampler(autism_frame(), 0.1), "mixed", "mgm")
hubs <- new_truth(huge_sampler("hub"), "wide", "huge")
clusters <- new_truth(huge_sampler("cluster"), "wide", "huge")
three_levels <- new_truth(function(n) {
  draw <- simulate_field(n, 10L, 3L)
  draw$x <- data.frame(lapply(data.frame(draw$x), factor))
  draw
}, "categorical")

network_cases <- c(
  cases_of("wenchuan", wenchuan$measurements, c(250, 500, 2000, 20000)),
  cases_of("bdi", bdi$measurements, c(250, 2000, 20000)),
  cases_of("bfi", bfi$measurements, c(250, 2000, 20000)),
  cases_of("tai", tai$measurements, c(250, 1000)),
  cases_of("wenchuan, ordinal", wenchuan$ordinal, c(250, 500, 2000, 20000)),
  cases_of("bdi, ordinal", bdi$ordinal, c(250, 2000, 20000)),
  cases_of("bfi, ordinal", bfi$ordinal, 1000),
  cases_of("tai, ordinal", tai$ordinal, 1000),
  cases_of("wenchuan, as numbers", wenchuan$numbers, c(250, 2000, 20000)),
  cases_of("bdi, as numbers", bdi$numbers, c(250, 2000)),
  cases_of("bfi, as numbers", bfi$numbers, 1000),
  cases_of("tai, as numbers", tai$numbers, 1000),
  cases_of("wenchuan", wenchuan$measurements, c(250, 2000, 20000), "10% NAs"),
  cases_of("bfi", bfi$measurements, 1000, "10% NAs"),
  cases_of("wenchuan, ordinal", wenchuan$ordinal, 500, "10% NAs"),
  cases_of("bdi, ordinal", bdi$ordinal, c(250, 2000), "10% NAs"),
  cases_of("adhd", adhd, c(250, 1000, 20000)),
  cases_of("nltcs", nltcs, c(250, 2000, 20000)),
  cases_of("adhd", adhd, 1000, "10% NAs"),
  cases_of("nltcs", nltcs, c(250, 2000), "10% NAs"),
  cases_of("autism, mixed", autism, c(250, 2000, 20000)),
  cases_of("autism, mixed", autism, 1000, "10% NAs"),
  cases_of("three levels", three_levels, c(250, 1000)),
  cases_of("wenchuan", wenchuan$measurements, 1000, "unequal weights"),
  cases_of("wenchuan", wenchuan$measurements, 2000, "informative weights"),
  cases_of("nltcs", nltcs, 2000, "informative weights"),
  cases_of("300 variables, hubs", hubs, 150),
  cases_of("300 variables, clusters", clusters, 150)
)

#' A case whose columns are independent.
#' @param make Function of no arguments that returns a data frame or a matrix.
#' @param types For `fit_network()`.
#' @inheritParams new_truth
noise_case <- function(make, types = NULL, needs = NULL, data = NULL) {
  list(needs = needs, data = data, draw = function(seed) {
    set.seed(seed)
    list(x = data.frame(lapply(data.frame(make()), sample)), types = types)
  })
}

#' @inheritParams table_file
#' @param columns An index of the columns to keep.
#' @inheritParams noise_case
shuffled_table <- function(name, columns = TRUE, types = NULL) {
  make <- function() read_table(name)[columns]
  noise_case(make, types, data = table_file(name))
}

noise_cases <- list(
  "shuffled wenchuan" = shuffled_table("wenchuan"),
  "shuffled wenchuan, ordinal" = shuffled_table("wenchuan", types = "ordinal"),
  "shuffled bdi" = shuffled_table("bdi"),
  "shuffled bdi, ordinal" = shuffled_table("bdi", types = "ordinal"),
  "shuffled adhd" = shuffled_table("adhd", -1L),
  "shuffled autism, mixed" = noise_case(autism_frame, needs = "mgm"),
  "shuffled amgut" = shuffled_table("amgut"),
  "Poisson with mean 0.3, 300 x 30" = noise_case(function() {
    matrix(stats::rpois(9000L, 0.3), 300L)
  }),
  "log-normal, 300 x 30" = noise_case(function() {
    matrix(stats::rlnorm(9000L), 300L)
  }),
  "normal, 30 x 1,000" = noise_case(function() {
    matrix(stats::rnorm(30000L), 30L)
  })
)
