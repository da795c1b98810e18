# Do the false share and the coverage hold when a study has covariates,
# clusters, hidden factors or compositions? Each case is also fitted without the
# argument that describes its design.

source(file.path(bench$folder, "recovery-truths.R"), local = TRUE)
source(file.path(bench$folder, "recovery-scores.R"), local = TRUE)

#' Add the effects of age and of one of four sites to normal columns.
#' @param draw From a sampler.
with_age_and_site <- function(draw) {
  n <- nrow(draw$x)
  p <- ncol(draw$x)
  covariates <- data.frame(age = stats::runif(n, 18, 80), site = gl(4L, 1L, n))
  sites <- matrix(stats::rnorm(4L * p, sd = 0.5), 4L)[covariates$site, ]
  ages <- outer(c(scale(covariates$age)), stats::runif(p, -0.7, 0.7))
  draw$x <- draw$x + ages + sites
  c(draw, list(design = list(covariates = covariates)))
}

#' Binary items whose odds differ between two groups, with the same network.
#' Rows are kept with a chance that depends on their group and some items.
#' @inheritParams designs
with_binary_groups <- function(sampler, n) {
  draw <- sampler(30L * n)
  group <- stats::rbinom(30L * n, 1L, 0.5)
  odds <- (2 * group - 1) * draw$x[, 1:6] %*% rep(c(0.6, -0.6), 3L)
  rows <- which(stats::runif(30L * n) < exp(odds - 1.8))[seq_len(n)]
  draw$x <- draw$x[rows, ]
  c(draw, list(design = list(covariates = factor(group[rows]))))
}

#' People with 2 to 10 rows each. Normal columns owe 60% of their variance to
#' the person. In other data, 60% of a person's rows are one and the same.
#' @inheritParams designs
#' @param normal Logical.
in_clusters <- function(sampler, n, normal = TRUE) {
  person <- rep(seq_len(n), sample(2:10, n, TRUE))[seq_len(n)]
  draw <- sampler(n)
  own <- sampler(n)$x[person, ]
  if (normal) {
    draw$x <- sqrt(0.6) * own + sqrt(0.4) * draw$x
  } else {
    same <- stats::runif(n) < 0.6
    draw$x[same, ] <- own[same, ]
  }
  c(draw, list(design = list(cluster = person)))
}

#' Cut normal columns into skewed answers from 0 to 4.
#' @inheritParams with_age_and_site
as_ratings <- function(draw) {
  draw$x[] <- findInterval(scale(draw$x), c(-0.6, 0.2, 0.9, 1.5))
  c(draw, list(types = "ordinal"))
}

#' @inheritParams with_age_and_site
with_two_factors <- function(draw) {
  loadings <- matrix(stats::rnorm(2L * ncol(draw$x), 0.5, 0.7), 2L)
  factors <- matrix(stats::rnorm(2L * nrow(draw$x)), ncol = 2L)
  draw$x <- draw$x + factors %*% loadings
  c(draw, list(design = list(factors = 2L)))
}

#' Counts whose logs are the columns, less a depth that differs between rows.
#' @inheritParams with_age_and_site
as_counts <- function(draw) {
  means <- rep(stats::runif(ncol(draw$x), 7, 9), each = nrow(draw$x))
  shares <- proportions(exp(draw$x + means), 1L)
  depth <- 5e5 * stats::rlnorm(nrow(shares))
  draw$x[] <- stats::rpois(length(shares), depth * shares)
  c(draw, list(design = list(transform = "clr")))
}

#' A chain, with a hub for each twenty nodes.
#' @param p Whole number: the variables.
chain_with_hubs <- function(p) {
  weights <- 0.3 * (abs(outer(seq_len(p), seq_len(p), "-")) == 1L)
  for (hub in seq(1L, p - 19L, 20L)) {
    weights[hub, hub + c(5L, 10L, 15L)] <- c(0.2, -0.2, 0.2)
    weights[, hub] <- weights[hub, ]
  }
  normal_sampler(weights)
}

scale_draws <- function(n) wenchuan$measurements$sampler()(n)
binary_draws <- function(n) nltcs$sampler()(n)
studies <- list(
  "covariates, measurements" = function(n) with_age_and_site(scale_draws(n)),
  "covariates, ordinal" = function(n) {
    as_ratings(with_age_and_site(scale_draws(n)))
  },
  "covariates, binary" = function(n) with_binary_groups(binary_draws, n),
  "clusters, measurements" = function(n) in_clusters(scale_draws, n),
  "clusters, ordinal" = function(n) as_ratings(in_clusters(scale_draws, n)),
  "clusters, binary" = function(n) in_clusters(binary_draws, n, FALSE),
  "clusters, mixed" = function(n) in_clusters(autism$sampler(), n, FALSE),
  "two factors, 100 variables" = function(n) {
    with_two_factors(chain_with_hubs(100L)(n))
  },
  "composition, 60 taxa" = function(n) as_counts(chain_with_hubs(60L)(n))
)

for (name in names(studies)) {
  for (n in c(300L, 3000L)) {
    bench_case(sprintf("%s, %s rows", name, prettyNum(n, ",")),
      needs = c("glasso", "mgm"), data = table_file(c("wenchuan", "nltcs")),
      slow = TRUE,
      {
        means <- rowMeans(vapply(seq_len(20L), function(seed) {
          set.seed(seed)
          draw <- studies[[name]](n)
          draw$x <- as.data.frame(draw$x)
          fit <- fit_draw(draw)
          ignored <- suppressWarnings(fit_draw(draw[names(draw) != "design"]))
          c(
            score_graph(fit, draw), score_graph(ignored, draw),
            score_intervals(fit, draw)[1:2]
          )
        }, numeric(6L)))
        peer <- "pqnewton, design ignored"
        bench_value("share of false edges", means[1L], means[3L], peer, 0.13)
        bench_value("edge F1", means[2L], means[4L], peer)
        record_coverage(coverages[1L], means[5L])
        bench_value(coverages[2L], means[6L])
      }
    )
  }
}

# Here the truth is a fit to real data, and plan_network() draws the studies.
real_fits <- list(
  "bfi, ordinal, given sex and age" = function() {
    fit_network(psychTools::bfi[c(1:15, 26L, 28L)],
      types = "ordinal", covariates = c("gender", "age")
    )
  },
  "American Gut, composition" = function() {
    fit_network(read_table("amgut"), transform = "clr")
  },
  "300 leukaemia genes, two factors" = function() {
    fit_network(ggm_leukaemia()$x[, 1:300], factors = 2L)
  }
)
for (name in names(real_fits)) {
  bench_case(name,
    needs = "psychTools", data = c(table_file("amgut"), ggm_leukaemia_file),
    slow = TRUE,
    {
      plan <- plan_network(
        suppressMessages(real_fits[[name]]()), c(300, 3000), 10
      )
      sizes <- paste0(", ", prettyNum(plan$n, ","), " rows")
      for (k in seq_along(sizes)) {
        bench_value(paste0("share of false edges", sizes[k]),
          plan$false_share[k],
          at_most = 0.13
        )
        bench_value(paste0("sensitivity", sizes[k]), plan$sensitivity[k])
      }
    }
  )
}
