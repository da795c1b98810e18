# The paper's findings beside ours. It needs report.R.

# From a public copy of the authors' recorded runs.
authors <- local({
  gaussian <- c("PQN", "SPG", "projected gradient")
  field <- c("PQN", "PQN, cone form", "SPG, cone form", "grafting")
  # Their plot says "L-BFGS-B" where their script runs a two-metric method.
  chain <- c("OWL-QN", "PQN", "PQN-B", "two-metric", "SPG")
  list(
    gaussian = setNames(c("35", "140", "122"), gaussian),
    blockwise = setNames(c("104", "492", "more than 1000"), gaussian),
    heldout = c(
      "groups, norm 2" = -533.62, "groups, norm Inf" = -534.59, "L1" = -536.28,
      "no penalty" = -541.71
    ),
    leads = data.frame(
      mean = c(0.98, 1.68, 5.43), se = c(0.11, 0.13, 0.91), wins = c(47, 47, 39)
    ),
    field_100 = setNames(c(36374.0, 36396.1, 36757.0, 49597.1), field),
    field_200 = setNames(c(36348.1, 36354.1, 36501.8, 47093.6), field),
    field_best = 36331.02,
    chain_100 = setNames(c(16722, 17515, 17838, 18250, 24221), chain),
    chain_250 = setNames(c(16418, 16560, 16641, 16544, 19357), chain),
    chain_best = 16362
  )
})

#' The authors' percentages above their best objective in experiment 5.
#' @param evaluations 100 or 250.
their_excess <- function(evaluations) {
  100 * (authors[[paste0("chain_", evaluations)]] / authors$chain_best - 1)
}

#' One row of the table.
#' @param experiment,finding,theirs,ours Strings.
#' @param holds Logical, or `NA` if our result cannot decide.
claim <- function(experiment, finding, theirs, ours, holds) {
  verdict <- if (holds %in% TRUE) "yes" else "**no**"
  data.frame(
    experiment, finding,
    authors = theirs, ours,
    holds = if (is.na(holds)) "cannot decide" else verdict
  )
}

#' A function that makes the row for "these methods are ahead of those". A lead
#' or a lag counts if it is over a tenth of the smaller figure. Otherwise the
#' methods are level, which decides nothing.
#' @param experiment One string.
#' @param theirs,ours Character vectors named by method: the figures to show.
#' @param cost Numeric vector named by method: our figures. Less is better.
#' @param margin Number: what a lead must also exceed.
#' @param most Like `cost`: the most that each figure could be.
orderings <- function(experiment, theirs, ours, cost, margin = 0, most = cost) {
  beats <- function(a, b) {
    outer(most[a], cost[b], function(x, y) y - x > pmax(margin, x / 10))
  }
  function(finding, ahead, behind) {
    stopifnot(!anyNA(cost[c(ahead, behind)]))
    shown <- function(x) paste(toString(x[ahead]), "vs", toString(x[behind]))
    holds <- if (any(beats(behind, ahead))) {
      FALSE
    } else if (all(beats(ahead, behind))) {
      TRUE
    } else {
      NA
    }
    claim(experiment, finding, shown(theirs), shown(ours), holds)
  }
}

#' @param number,name The experiment's number, and the name of its results.
by_evaluations <- function(number, name) {
  trace <- stored(name)
  cost <- to_reach(trace)
  most <- replace(cost, is.na(cost), Inf)
  # A run that was cut off needs at least one more evaluation.
  spent <- vapply(by_method(trace), function(run) max(run$evaluations), 0)
  cost[is.na(cost)] <- spent[is.na(cost)] + 1
  orderings(number, authors[[name]], shown_to_reach(trace), cost, most = most)
}

claims <- function() {
  sparse <- by_evaluations("1", "gaussian")
  blocks <- by_evaluations("2", "blockwise")
  leads <- paired_leads(stored("heldout"))
  predicts <- function(finding, k) {
    clear <- abs(leads$mean[k]) > 2 * leads$se[k]
    claim(
      "3", finding, with_error(authors$leads)[k], with_error(leads)[k],
      if (clear) leads$mean[k] > 0 else NA
    )
  }
  above <- objective_after(stored("field"), 100) - authors$field_best
  field <- orderings("4",
    decimals(authors$field_100 - authors$field_best, 1), decimals(above, 1),
    above,
    margin = 1
  )
  after <- excess_after(stored("extensions"), 100)
  theirs <- their_excess(100)
  chain <- orderings("5", decimals(theirs, 1), decimals(after, 1), after)
  gradient <- "projected gradient"
  cones <- c("PQN, cone form", "SPG, cone form")
  bounded <- c("PQN-B", "two-metric")
  rbind(
    sparse("PQN beats projected gradient and SPG", "PQN", c(gradient, "SPG")),
    sparse("Projected gradient beats SPG", gradient, "SPG"),
    blocks("PQN beats SPG", "PQN", "SPG"),
    blocks("SPG beats projected gradient", "SPG", gradient),
    predicts("L1 predicts better than no penalty", 3L),
    predicts("Groups with norm Inf predict better than L1", 2L),
    predicts("Groups with norm 2 predict better still", 1L),
    field("PQN beats SPG and grafting", "PQN", c(cones[2L], "grafting")),
    field("On the cone form too, PQN beats SPG", cones[1L], cones[2L]),
    field("PQN does better without the cones", "PQN", cones[1L]),
    chain("OWL-QN beats PQN", "OWL-QN", "PQN"),
    chain("PQN beats PQN-B, two-metric and SPG", "PQN", c(bounded, "SPG")),
    chain("PQN-B beats SPG", "PQN-B", "SPG"),
    chain("Two-metric beats SPG", "two-metric", "SPG")
  )
}
