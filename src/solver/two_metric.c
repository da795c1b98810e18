/* Two-metric projection (Bertsekas 1982), and its subgradient form for an L1
 * penalty (Schmidt, Kim and Sra 2011, sections 11.3 and 11.5.1).
 *
 * A coordinate is held if a gradient step would take it to a bound or to zero,
 * and takes that step. The free ones take the Newton step -B[F, F]^-1
 * subgradient. The result is projected on the bounds and on the current
 * orthant. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/line_search.h"
#include "solver/methods.h"

typedef struct {
  pqn_metric metric;
  double *subgradient, *free, *newton; /* n of each */
  double gradient_step;                /* the inverse of a typical curvature */

  double first_norm; /* the subgradient's norm at the start */
  double accuracy;   /* of an iterative solve */
  bool untried;      /* no point has been made from `newton` yet */
} two_metric;

static pqn_clipping project(const two_metric *m, pqn_run *run, double length,
                            double *out) {
  run->monitor.progress.proxes++;
  return pqn_two_metric_point(run->op, run->now.x, run->now.gradient, m->free,
                              m->newton, m->gradient_step, length, out);
}

/* Newton's step assumes that held coordinates stay put, and that the projection
 * leaves the free ones alone. This finds it once more, for the coordinates that
 * are still free, given that the others land where they do in `point`. */
static void refine(const two_metric *m, pqn_run *run, const double *point) {
  const size_t n = run->n;
  const pqn_metric *metric = &m->metric;
  const double *x = run->now.x;
  double *landed = run->spare.x, *free = run->spare.gradient;
  double *rhs = run->s, *newton = run->y;
  for (size_t i = 0; i < n; i++) {
    const bool untouched =
        (m->free[i] != 0) & (point[i] == x[i] - m->newton[i]);
    free[i] = untouched;
    landed[i] = !untouched * (x[i] - point[i]);
  }
  metric->times(metric->state, landed, rhs);
  pqn_add_scaled(n, m->subgradient, -1, rhs, rhs);
  metric->solve(metric->state, free, rhs, m->accuracy, newton);
  pqn_multiply(n, free, newton, newton);
  /* A little overshoot makes them land exactly, in spite of rounding. */
  pqn_add_scaled(n, newton, 1 + 1e-12, landed, newton);
  if (pqn_dot(n, newton, m->subgradient) > 0) pqn_copy(n, newton, m->newton);
}

static double arc_point(void *state, pqn_run *run, double length, double *out) {
  two_metric *m = state;
  const pqn_clipping cut = project(m, run, length, out);
  const bool first = m->untried;
  m->untried = false;
  if (!first || cut.unforeseen <= -0.1 * m->gradient_step * cut.change)
    return cut.change;
  refine(m, run, out);
  return project(m, run, length, out).change;
}

static pqn_status step(void *state, pqn_run *run) {
  two_metric *m = state;
  const pqn_metric *metric = &m->metric;
  if (!metric->exact) pqn_run_sharpen_step(run);
  if (pqn_is_curved(run->last)) m->gradient_step = run->last.sy / run->last.yy;
  metric->update(metric->state, run, 1 / m->gradient_step);
  pqn_classify(run->op, run->now.x, run->now.gradient, m->gradient_step,
               m->subgradient, m->free);
  /* Solves that tighten with the subgradient make Newton's method superlinear.
   */
  if (metric->exact)
    m->accuracy =
        pqn_clip(pqn_norm(run->n, m->subgradient) / m->first_norm, 1e-8, 0.1);
  const pqn_curve arc = {.point = arc_point,
                         .state = m,
                         .straight = pqn_is_straight(run->control, false),
                         .extendable = true};
  pqn_status status = PQN_STALLED;
  double length = 1;
  do {
    metric->solve(metric->state, m->free, m->subgradient, m->accuracy,
                  m->newton);
    m->untried = true;
    length = 1;
    status = pqn_line_search(run, &arc, &length);
  } while (status == PQN_STALLED && metric->retreat(metric->state, 0));
  if (length > 1) m->gradient_step *= length;
  return status;
}

pqn_stepper pqn_two_metric_method(const pqn_run *run, pqn_metric metric) {
  if (!run->op->separable)
    pqn_fail("`method = \"two_metric\"` takes only bounds and an L1 penalty.");
  two_metric *m = PQN_ALLOC(two_metric, 1);
  *m = (two_metric){.metric = metric,

                    .subgradient = PQN_ALLOC(double, run->n),
                    .free = PQN_ALLOC(double, run->n),
                    .newton = PQN_ALLOC(double, run->n)};
  pqn_classify(run->op, run->now.x, run->now.gradient, 0, m->subgradient,
               m->free);
  m->gradient_step = pqn_first_step(run, m->subgradient);
  m->first_norm = pqn_norm(run->n, m->subgradient);
  return (pqn_stepper){step, m};
}
