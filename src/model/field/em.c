/* Stochastic EM (Celeux and Diebolt, 1985). Its fixed point solves the
 * equations of the complete rows' pseudo-likelihood, averaged over the field's
 * distribution of the missing cells given the observed ones. That average has
 * mean zero at the true field when cells are missing at random, which the
 * conditionals of the observed cells alone do not.
 *
 * The draws keep the iterates from settling, so the number of rounds comes from
 * EM's rate, the fraction of missing information (Dempster, Laird and Rubin,
 * 1977). For an edge that is taken as the share of the rows that lack either of
 * its nodes. */
#include "model/field/em.h"

#include "linalg/runtime.h"
#include "model/field/tuning.h"

static double rate_of(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  double rate = graph->edges > 0 ? FASTEST_RATE : 0;
  for (size_t e = 0; e < graph->edges; e++)
    rate = pqn_max(1 - pqn_mrf_overlap(mrf, graph->edge[e].i, graph->edge[e].j),
                   rate);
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
    left *= rate_of(&draws->mrf, graph);
    if (graph->edges > 0) pqn_mrf_redraw(draws, step->field, graph);
    rounds.progress.iterations++;
    if (left > forget) pqn_monitor_check_limits(&rounds);
    pqn_release(mark);
  }
}
