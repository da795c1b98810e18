/* Stochastic EM (Celeux and Diebolt, 1985). Its fixed point solves the
 * equations of the complete rows' pseudo-likelihood, averaged over the field's
 * distribution of the missing cells given the observed ones. That average has
 * mean zero at the true field when cells are missing at random, which the
 * conditionals of the observed cells alone do not.
 *
 * The draws keep the iterates from settling, so the number of rounds comes from
 * EM's rate, the fraction of missing information (Dempster, Laird and Rubin,
 * 1977). For an edge that is taken as the share of the rows that lack either of
 * its nodes. Where one has real values and the rows that have both are
 * untypical, the draws extrapolate, and more is missing than that. With few
 * missing cells the rate is small, and one round is enough for a short step
 * along the path. */
#include "model/field/em.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/tuning.h"

/* The most that a feature of node j shifts, in its standard deviations, from
 * all its observed rows to those in which node i is observed too. */
static double shift_of(const pqn_mrf *mrf, size_t i, size_t j) {
  const pqn_mrf_missing *missing = mrf->missing;
  const double *value =
      pqn_mrf_has_values(mrf, j) ? pqn_mrf_values(mrf, mrf->real[j]) : NULL;
  double total[PQN_MRF_MOST_LEVELS], largest = 0;
  pqn_fill(pqn_mrf_width(mrf, j) + 1, 0, total);
  for (size_t r = 0; r < missing->rows; r++) {
    const int *rank = missing->rank + r * mrf->nodes;
    if (rank[i] == PQN_MRF_MISSING || rank[j] == PQN_MRF_MISSING) continue;
    total[value ? 1 : rank[j]] +=
        missing->bits.weight[r] * (value ? value[r] : 1);
  }
  for (size_t a = 0; a < pqn_mrf_width(mrf, j); a++) {
    const double mean = mrf->mean[mrf->first[j] + a];
    const double shift = total[a + 1] / pqn_mrf_overlap(mrf, i, j) - mean;
    largest =
        pqn_max(fabs(shift) / sqrt(mrf->kind[j]->variance(mean)), largest);
  }
  return largest;
}

static double edge_rate(const pqn_mrf *mrf, pqn_mrf_edge e) {
  const double known = pqn_mrf_overlap(mrf, e.i, e.j);
  if (pqn_mrf_is_counted(mrf, e)) return 1 - known;
  const double shift =
      pqn_max(shift_of(mrf, e.i, e.j), shift_of(mrf, e.j, e.i));
  const double left = known * pow(1 - pqn_min(shift, 1), 2);
  return 1 - pqn_min(known, pqn_max(left, LEAST_INFORMATION));
}

/* That of the slowest edge. */
static double rate_of(const pqn_mrf_draws *draws, const pqn_mrf_graph *graph) {
  double rate = 0;
  for (const pqn_mrf_edge *e = graph->edge; e < graph->edge + graph->edges;
       e++) {
    double *own = draws->rate + e->i + e->j * draws->mrf.nodes;
    if (*own == 0) *own = pqn_max(edge_rate(draws->observed, *e), DBL_EPSILON);
    const double share = pqn_max(draws->share[e->i], draws->share[e->j]);
    rate = pqn_max(pqn_max(*own, pqn_min(share, SLOW_RATE)), rate);
  }
  return rate;
}

void pqn_mrf_e_step(pqn_mrf_draws *draws, const pqn_mrf_field *field,
                    const pqn_mrf_graph *graph) {
  if (graph->edges == 0) return;
  const double sweeps =
      pqn_clip(1 / rate_of(draws, graph), FEWEST_SWEEPS, MOST_SWEEPS);
  pqn_mrf_redraw(draws, field, graph, (size_t)sweeps);
}

/* That rate holds near the fixed point. Far from it, a few poor draws can hide
 * much of a strong edge, and the Gibbs chains have a long way to go. */
static double rate_after(const pqn_mrf_draws *draws, const pqn_mrf_graph *graph,
                         double jump) {
  const double least = graph->edges > 0 ? SLOW_RATE * pow(jump, 3) : 0;
  return pqn_max(rate_of(draws, graph), least);
}

/* Is a fit the last, if it starts with the share `left` of the distance? */
static bool is_last(double left, double rate, double forget) {
  return left * pow(pqn_min(rate / SLOW_RATE, 1), 2) <= forget;
}

pqn_progress pqn_mrf_em(pqn_mrf_draws *draws, const pqn_mrf_m_step *step,
                        double forget, const pqn_control *control,
                        pqn_mrf_graph *graph) {
  if (!draws) return step->solve(step->state, true, graph);
  pqn_monitor rounds = pqn_new_monitor(control);
  size_t iterations = 0, evaluations = 0;
  for (double left = 1, rate = rate_after(draws, graph, step->jump);;) {
    const void *mark = pqn_mark();
    const bool last =
        is_last(left, rate, forget) || !pqn_monitor_running(&rounds);
    pqn_progress progress = step->solve(step->state, last, graph);
    progress.iterations = iterations += progress.iterations;
    progress.evaluations = evaluations += progress.evaluations;
    if (progress.status != PQN_CONVERGED && progress.status != PQN_STALLED)
      return progress;
    if (!pqn_monitor_running(&rounds)) {
      progress.status = rounds.progress.status;
      return progress;
    }
    /* The fit may have gained an edge that needs more rounds. */
    rate = rate_after(draws, graph, step->jump);
    if (last && is_last(left, rate, forget)) return progress;
    left *= rate;
    pqn_mrf_e_step(draws, step->field, graph);
    rounds.progress.iterations++;
    if (!is_last(left, rate, forget)) pqn_monitor_check_limits(&rounds);
    pqn_release(mark);
  }
}
