/* A refit is smooth, so L-BFGS solves it.
 *
 * The loss on completed rows is no score, since the draws bear out the field
 * that made them. Its gradient at that field is the observed cells' own,
 * however, by Fisher's identity. So the change in the observed cells' loss from
 * one refit to the next is found by the trapezoid rule: it is the mean of the
 * changes on the two refits' completed rows. The one understates it and the
 * other overstates it, by equal amounts if the loss is quadratic. The sum
 * starts from the field without edges, whose loss is known. */
#include "model/field/refit.h"

#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/space.h"
#include "operator/catalogue.h"

/* What a refit by EM may keep of its start, for a score and for an estimate. */
static const double score_forget = 0.05, estimate_forget = 1e-3;

/* A score's accuracy, summed over the observations; and the least that rounding
 * error allows for their mean. */
static const double total_accuracy = 0.002, finest_accuracy = 1e-18;

pqn_mrf_refitter pqn_mrf_new_refitter(const pqn_mrf *mrf, double n,
                                      double ridge,
                                      const pqn_control *control) {
  pqn_mrf_draws *draws = pqn_mrf_new_draws(mrf, n, 1);
  return (pqn_mrf_refitter){
      .draws = draws,
      .field = pqn_mrf_new_field(draws ? &draws->mrf : mrf, true),
      .ridge = ridge,
      .accuracy = pqn_max(total_accuracy / n, finest_accuracy),
      .control = *control};
}

/* With about unit curvature, this is the loss that is left to gain. */
static double remaining_gain(void *state, const double *x,
                             const double *gradient, double value) {
  (void)x, (void)value;
  const pqn_mrf_penalty *none = state;
  return pqn_dot(none->space->n, gradient, gradient) / 2;
}

static double residual(void *state, const double *x, const double *gradient,
                       double value) {
  (void)value;
  return pqn_mrf_judge(state, x, gradient).optimality;
}

typedef struct {
  pqn_mrf_refitter *refitter;
  const pqn_mrf_graph *graph;
  bool certify; /* is the last fit to be within `tol`? */
} task;

static pqn_progress solve(void *state, bool last, pqn_mrf_graph *graph) {
  const task *t = state;
  pqn_mrf_refitter *r = t->refitter;
  const bool certify = last && t->certify;
  const void *mark = pqn_mark();
  *graph = *t->graph;
  pqn_mrf_space space =
      pqn_mrf_new_space(&r->field, graph->edges, graph->edge, r->ridge);
  pqn_mrf_penalty none = {.space = &space, .weight = pqn_zeros(graph->edges)};
  const pqn_problem problem = {
      .loss = pqn_mrf_space_loss(&space),
      .op = pqn_box(space.n, NULL, NULL),
      .certificate = {certify ? residual : remaining_gain, &none}};
  pqn_control control = r->control;
  if (!certify) control.tol = r->accuracy;
  double *x = pqn_mrf_variables(&space), *gradient = pqn_zeros(space.n);
  pqn_progress progress =
      pqn_minimize(&problem, PQN_METHOD_TWO_METRIC, &control, x, gradient);
  progress.optimality = residual(&none, x, gradient, progress.value);
  pqn_mrf_store(&space, x);
  const double *tables = space.c + space.start[0];
  r->loss = progress.value -
            r->ridge / 2 * pqn_dot(space.n - space.start[0], tables, tables);
  pqn_release(mark);
  return progress;
}

static pqn_progress run(pqn_mrf_refitter *refitter, const pqn_mrf_graph *graph,
                        bool certify) {
  task t = {refitter, graph, certify};
  pqn_mrf_graph same;
  if (!refitter->draws) return solve(&t, true, &same);
  const pqn_mrf_m_step step = {solve, &t, &refitter->field};
  return pqn_mrf_em(refitter->draws, &step,
                    certify ? estimate_forget : score_forget,
                    &refitter->control);
}

pqn_progress pqn_mrf_refit(pqn_mrf_refitter *refitter,
                           const pqn_mrf_graph *graph, const double *full) {
  pqn_mrf_from_tables(&refitter->field, graph, full);
  if (refitter->draws) pqn_mrf_redraw(refitter->draws, &refitter->field, graph);
  return run(refitter, graph, true);
}

static size_t count_pairs(const pqn_mrf *mrf) {
  return mrf->nodes * (mrf->nodes - 1) / 2;
}

pqn_mrf_scorer *pqn_mrf_new_scorer(pqn_mrf_refitter refitter) {
  const pqn_mrf *mrf = refitter.field.mrf;
  pqn_mrf_scorer *scorer = PQN_ALLOC(pqn_mrf_scorer, 1);
  *scorer = (pqn_mrf_scorer){.refitter = refitter,
                             .active = pqn_alloc(count_pairs(mrf), 1)};
  memset(scorer->active, 0, count_pairs(mrf));
  for (size_t i = 0; i < mrf->nodes; i++)
    for (size_t a = 0; a <= pqn_mrf_width(mrf, i); a++) {
      const double share = refitter.field.basis[i].share[a];
      if (share > 0)
        scorer->observed -= pqn_mrf_overlap(mrf, i, i) * share * log(share);
    }
  return scorer;
}

/* A refit, and the completed rows that it was made from. */
typedef struct {
  pqn_mrf rows;
  pqn_mrf_graph graph;
  double *full;
} snapshot;

static snapshot take_snapshot(const pqn_mrf_scorer *scorer) {
  snapshot s = {.rows = pqn_mrf_freeze(scorer->refitter.draws)};
  s.graph = pqn_mrf_support(&s.rows, scorer->active);
  s.full = PQN_ALLOC(double, pqn_mrf_table_size(&s.rows, &s.graph));
  pqn_mrf_to_tables(&scorer->refitter.field, &s.graph, s.full);
  return s;
}

/* The mean of a refit's losses on two sets of completed rows. */
static double mean_loss(const snapshot *refit, const snapshot *other) {
  const pqn_mrf *rows[] = {&refit->rows, &other->rows};
  double total = 0;
  for (size_t k = 0; k < 2; k++) {
    const pqn_loss loss = pqn_mrf_table_loss(rows[k], &refit->graph);
    total += loss.evaluate(loss.state, refit->full, PQN_ALLOC(double, loss.n));
  }
  return total / 2;
}

pqn_progress pqn_mrf_score(pqn_mrf_scorer *scorer,
                           const unsigned char *active) {
  pqn_mrf_refitter *refitter = &scorer->refitter;
  const size_t pairs = count_pairs(refitter->field.mrf);
  if (scorer->last.status == PQN_CONVERGED &&
      memcmp(scorer->active, active, pairs) == 0)
    return scorer->last;
  const void *mark = pqn_mark();
  const snapshot before =
      refitter->draws ? take_snapshot(scorer) : (snapshot){0};
  const pqn_mrf_graph graph = pqn_mrf_support(refitter->field.mrf, active);
  memcpy(scorer->active, active, pairs);
  scorer->last = run(refitter, &graph, false);
  if (refitter->draws) {
    const snapshot after = take_snapshot(scorer);
    scorer->observed += mean_loss(&after, &before) - mean_loss(&before, &after);
    scorer->last.value += scorer->observed - refitter->loss;
  }
  pqn_release(mark);
  return scorer->last;
}
