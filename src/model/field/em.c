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

#include <math.h>

#include "linalg/runtime.h"

/* The Gibbs chains need rounds too, however few the gaps. */
static const double fastest_rate = 0.5;

/* What a penalised fit may keep of a cold start. */
static const double path_forget = 0.02;

/* The tolerance of a rough fit, as a share of the penalty. */
static const double roughness = 0.003;

static double rate_of(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  double rate = graph->edges > 0 ? fastest_rate : 0;
  for (size_t e = 0; e < graph->edges; e++)
    rate = pqn_max(1 - pqn_mrf_overlap(mrf, graph->edge[e].i, graph->edge[e].j),
                   rate);
  return rate;
}

pqn_progress pqn_mrf_em(pqn_mrf_draws *draws, const pqn_mrf_m_step *step,
                        double forget, const pqn_control *control) {
  size_t iterations = 0, evaluations = 0;
  pqn_status status = PQN_RUNNING;
  double left = 1;
  for (size_t round = 1;; round++) {
    const void *mark = pqn_mark();
    const bool last = left <= forget || status != PQN_RUNNING;
    pqn_mrf_graph graph;
    pqn_progress progress = step->solve(step->state, last, &graph);
    progress.iterations = iterations += progress.iterations;
    progress.evaluations = evaluations += progress.evaluations;
    const bool sound =
        progress.status == PQN_CONVERGED || progress.status == PQN_STALLED;
    if (last || !sound) {
      if (sound && status != PQN_RUNNING) progress.status = status;
      pqn_release(mark);
      return progress;
    }
    left *= rate_of(&draws->mrf, &graph);
    if (graph.edges > 0) pqn_mrf_redraw(draws, step->field, &graph);
    if (left > forget) status = pqn_check_limits(control, round, 0);
    pqn_release(mark);
  }
}

typedef struct {
  pqn_mrf_path *path;
  double value;
  bool bounded;
  pqn_mrf_fit fit;
} penalised;

static pqn_progress solve_penalised(void *state, bool last,
                                    pqn_mrf_graph *graph) {
  penalised *s = state;
  pqn_control *control = &s->path->settings.control;
  const double tol = control->tol;
  const double lambda = s->bounded ? s->path->lambda : s->value;
  if (!last) control->tol = pqn_max(tol, roughness * pqn_min(lambda, 1));
  s->fit = pqn_mrf_solve(s->path, s->value, s->bounded);
  control->tol = tol;
  *graph = pqn_mrf_support(s->path->field.mrf, s->path->active);
  return s->fit.progress;
}

pqn_mrf_fit pqn_mrf_em_solve(pqn_mrf_path *path, pqn_mrf_draws *draws,
                             double value, bool bounded, bool warm) {
  penalised s = {.path = path, .value = value, .bounded = bounded};
  const pqn_mrf_m_step step = {solve_penalised, &s, &path->field};
  /* A short step along the path starts that much closer. */
  const double distance = warm && !bounded ? fabs(1 - value / path->lambda) : 1;
  const double forget = path_forget / pqn_clip(distance, 2 * path_forget, 1);
  const pqn_progress progress =
      pqn_mrf_em(draws, &step, forget, &path->settings.control);
  s.fit.progress = progress;
  return s.fit;
}
