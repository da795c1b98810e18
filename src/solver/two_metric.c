/* Two-metric projection (Bertsekas 1982), and its subgradient form for an L1
 * penalty (Schmidt, Kim and Sra 2011, sections 11.3 and 11.5.1).
 *
 * A coordinate is held if a gradient step would take it to a bound or to zero,
 * and takes that step. The free ones take the Newton step -B[F, F]^-1 slope.
 * The result is projected on the bounds and on the current orthant. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/line_search.h"
#include "solver/methods.h"

typedef struct {
  pqn_metric metric;
  double *slope, *free, *newton; /* n of each */
  double gradient_step;          /* the inverse of a typical curvature */
  double first_slope;            /* its norm at the start */
} two_metric;

static double arc_point(void *state, pqn_run *run, double length, double *out) {
  const two_metric *m = state;
  run->progress.proxes++;
  return pqn_two_metric_point(run->op, run->now.x, run->now.gradient, m->free,
                              m->newton, m->gradient_step, length, out);
}

static pqn_status step(void *state, pqn_run *run) {
  two_metric *m = state;
  const pqn_metric *metric = &m->metric;
  if (pqn_is_curved(run->last)) m->gradient_step = run->last.sy / run->last.yy;
  metric->update(metric->state, run, 1 / m->gradient_step);
  pqn_classify(run->op, run->now.x, run->now.gradient, m->gradient_step,
               m->slope, m->free);
  /* Solves that tighten with the slope make Newton's method superlinear. */
  const double accuracy =
      metric->exact
          ? pqn_clip(pqn_norm(run->n, m->slope) / m->first_slope, 1e-8, 0.1)
          : 0;
  const pqn_curve arc = {.point = arc_point,
                         .state = m,
                         .straight = pqn_is_straight(run->control, false),
                         .extendable = true};
  pqn_status status = PQN_STALLED;
  double length = 1;
  do {
    metric->solve(metric->state, m->free, m->slope, accuracy, m->newton);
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
                    .slope = PQN_ALLOC(double, run->n),
                    .free = PQN_ALLOC(double, run->n),
                    .newton = PQN_ALLOC(double, run->n)};
  pqn_classify(run->op, run->now.x, run->now.gradient, 0, m->slope, m->free);
  m->gradient_step = pqn_first_step(run, m->slope);
  m->first_slope = pqn_norm(run->n, m->slope);
  return (pqn_stepper){step, m};
}
