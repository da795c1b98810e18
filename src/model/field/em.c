/* Stochastic EM (Celeux and Diebolt, 1985). Its fixed point solves the
 * equations of the complete rows' pseudo-likelihood, averaged over the field's
 * distribution of the missing cells given the observed ones. That average has
 * mean zero at the true field when cells are missing at random, which the
 * conditionals of the observed cells alone do not.
 *
 * The draws keep the iterates from settling, so the number of rounds comes from
 * EM's rate, the fraction of missing information (Dempster, Laird and Rubin,
 * 1977). For an edge that is taken as the share of the rows that lack either of
 * its nodes. Where one is continuous and the rows that have both are untypical,
 * the draws extrapolate, and more is missing than that. */
#include "model/field/em.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/tuning.h"

/* The most that a feature of node j shifts, in its standard deviations, from
 * all its observed rows to those in which node i is observed too. */
static double shift_of(const pqn_mrf_draws *draws, size_t i, size_t j) {
  const pqn_mrf *mrf = &draws->mrf;
  const pqn_mrf_gaps *gaps = mrf->gaps;
  const double *value =
      mrf->kind[j]->continuous ? pqn_mrf_values(mrf, mrf->real[j]) : NULL;
  double total[PQN_MRF_MOST_LEVELS], largest = 0;
  pqn_fill(pqn_mrf_width(mrf, j) + 1, 0, total);
  for (size_t r = 0; r < gaps->rows; r++) {
    const int *rank = gaps->rank + r * mrf->nodes;
    if (rank[i] == PQN_MRF_MISSING || rank[j] == PQN_MRF_MISSING) continue;
    total[value ? 1 : rank[j]] +=
        gaps->weight[r] * (value ? value[draws->copy[r]] : 1);
  }
  for (size_t a = 0; a < pqn_mrf_width(mrf, j); a++) {
    const double mean = mrf->mean[mrf->first[j] + a];
    const double shift = total[a + 1] / pqn_mrf_overlap(mrf, i, j) - mean;
    largest =
        pqn_max(fabs(shift) / sqrt(mrf->kind[j]->variance(mean)), largest);
  }
  return largest;
}

static double rate_of(const pqn_mrf_draws *draws, const pqn_mrf_graph *graph) {
  const pqn_mrf *mrf = &draws->mrf;
  double rate = graph->edges > 0 ? FASTEST_RATE : 0;
  for (const pqn_mrf_edge *e = graph->edge; e < graph->edge + graph->edges;
       e++) {
    double known = pqn_mrf_overlap(mrf, e->i, e->j);
    if (pqn_mrf_has_continuous(mrf, *e)) {
      const double shift =
          pqn_max(shift_of(draws, e->i, e->j), shift_of(draws, e->j, e->i));
      const double left = known * pow(1 - pqn_min(shift, 1), 2);
      known = pqn_min(known, pqn_max(left, LEAST_INFORMATION));
    }
    rate = pqn_max(1 - known, rate);
  }
  return rate;
}

pqn_progress pqn_mrf_em(pqn_mrf_draws *draws, const pqn_mrf_m_step *step,
                        double forget, const pqn_control *control,
                        pqn_mrf_graph *graph) {
  pqn_monitor rounds = pqn_new_monitor(control);
  size_t iterations = 0, evaluations = 0;
  for (double left = 1;;) {
    const void *mark = pqn_mark();
    const bool last = !draws || left <= forget || !pqn_monitor_running(&rounds);
    pqn_progress progress = step->solve(step->state, last, graph);
    progress.iterations = iterations += progress.iterations;
    progress.evaluations = evaluations += progress.evaluations;
    if (progress.status != PQN_CONVERGED && progress.status != PQN_STALLED)
      return progress;
    if (!pqn_monitor_running(&rounds)) progress.status = rounds.progress.status;
    if (last) return progress;
    left *= rate_of(draws, graph);
    if (graph->edges > 0) pqn_mrf_redraw(draws, step->field, graph);
    rounds.progress.iterations++;
    if (left > forget) pqn_monitor_check_limits(&rounds);
    pqn_release(mark);
  }
}
