# The routes of the Gaussian graphical model. ablation.R sources this file.

source(file.path(bench$folder, "ggm-data.R"), local = TRUE)

#' @param ... For `fit_ggm()`.
by_ggm <- function(...) {
  arguments <- list(...)
  function() do.call(fit_ggm, arguments)
}

bfi_items <- function() packaged("bfi", "psych")[1:25]
epi_items <- function() packaged("epi", "psychTools")

ablate("dual_newton", "bfi", by_ggm(stats::na.omit(bfi_items())),
  needs = "psych"
)
ablate("dual_newton", "epi", by_ggm(stats::na.omit(epi_items())),
  needs = "psychTools"
)
ablate("vector_scores", "bfi", by_ggm(bfi_items()), needs = "psych")
ablate("vector_scores", "epi", by_ggm(epi_items()), needs = "psychTools")

ablate("over_relaxation", "leukaemia genes",
  by_ggm(cov = ggm_leukaemia()$cov, lambda = 0.5),
  data = ggm_leukaemia_file
)
ablate("over_relaxation", "617 yeast genes",
  by_ggm(cov = ggm_genes()$cov, lambda = 0.5),
  data = ggm_genes_file
)

# Batches are what lets a second thread share a sweep.
on_two_threads <- function(cov, lambda) {
  by_ggm(cov = cov, lambda = lambda, control = list(threads = 2L))
}
ablate("batched_sweeps", "617 yeast genes, two threads",
  on_two_threads(ggm_genes()$cov, 0.03),
  data = ggm_genes_file
)
ablate("batched_sweeps", "muscle cells, two threads",
  on_two_threads(stats::cor(ggm_muscle_cells()[, 1:4000]), 0.3),
  needs = "HSMMSingleCell"
)

ablate("unformed", "yeast genes", by_ggm(ggm_yeast(), 0.9),
  data = ggm_yeast_file
)
ablate("unformed", "muscle cells", by_ggm(ggm_muscle_cells()[, 1:8000], 0.7),
  needs = "HSMMSingleCell"
)

# The exact factor needs a matrix of bits and has a dense core, so its cost
# grows quickly past 20,000 variables. No real data here have that many.
ablate("incomplete_logdet", "simulated chain of 40,000",
  by_ggm(ggm_chain_rows(4e4), c(0.32, 0.3), select = "ebic"),
  slow = TRUE
)
