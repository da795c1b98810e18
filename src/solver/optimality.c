/* The residual is the proximal gradient step, relative to x:
 *
 *   max over i of |prox(x - t gradient, t) - x|[i] / max(|x[i]|, scale).
 *
 * It is zero exactly at a stationary point. t is the inverse of the smallest
 * curvature met in the last ten steps, so the residual estimates the distance
 * still to go, and does not depend on the scale or the offset of the objective.
 * Steps explore the stiff directions first, and so t can be too small for a
 * while: as a rule, three successive iterates must pass. */
#include "solver/optimality.h"

#include <float.h>
#include <math.h>
#include <stdint.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

enum { PASSES_NEEDED = 3 };

/* Where the Hessian is too large to measure, the method's own steps must seek
 * out small curvatures: for this many more iterations, or until the residual is
 * this share of the tolerance. */
enum { PASSES_UNCHECKED = 20 };
static const double FAR_WITHIN = 1e-3;

/* A prox that couples coordinates loses digits on points further than this, in
 * units of x. */
static const double FARTHEST = 1e4;

pqn_residual_test pqn_new_residual_test(const pqn_run *run) {
  return (pqn_residual_test){.start_size = pqn_max_abs(run->n, run->now.x)};
}

void pqn_note_step(pqn_residual_test *test, const pqn_run *run, bool visible) {
  const pqn_secant last = run->last;
  pqn_window *steps = &test->steps;
  double step = last.sy > 0 ? last.ss / last.sy : sqrt(last.ss / last.yy);
  if (!(step > 0 && step < DBL_MAX)) /* no curvature at all */
    step = visible ? 1e6 * pqn_first_step(run, run->now.gradient) : 0;
  if (step == 0) return;
  /* Curvature across a tiny step may be noise: it can only tighten the test. */
  if (visible || steps->count == 0 ||
      step > pqn_window_largest(steps, PQN_WINDOW))
    pqn_window_push(steps, step);
}

const double *pqn_doubted_gradient(pqn_run *run) {
  const pqn_estimate *estimate = run->loss->estimate;
  if (!estimate) return run->now.gradient;
  for (size_t i = 0; i < run->n; i++) {
    const bool up = ((uint32_t)i * 2654435761U) >> 31;
    const double error = estimate->error[i] * (run->units ? run->units[i] : 1);
    run->spare.gradient[i] = run->now.gradient[i] + (up ? error : -error);
  }
  return run->spare.gradient;
}

void pqn_measure_residual(pqn_run *run, double step, double *d) {
  const size_t n = run->n;
  const double *x = run->now.x, *gradient = pqn_doubted_gradient(run);
  pqn_progress *progress = &run->monitor.progress;
  progress->step = step;
  if (run->op->separable) {
    progress->optimality =
        pqn_separable_residual(run->op, x, gradient, step, progress->scale, d);
    return;
  }
  const double reach = FARTHEST * pqn_max(pqn_max_abs(n, x), progress->scale);
  progress->step = pqn_min(step, reach / pqn_max_abs(n, gradient));
  if (!d) d = run->spare.x;
  progress->optimality = INFINITY;
  if (!pqn_run_prox_step(run, x, gradient, progress->step, d)) return;
  pqn_add_scaled(n, d, -1, x, d);
  progress->optimality = pqn_relative_size(n, d, x, progress->scale);
}

bool pqn_residual_passes(pqn_residual_test *test, pqn_run *run) {
  pqn_progress *progress = &run->monitor.progress;
  const double size =
      test->start_size < 1
          ? pqn_max(test->start_size, pqn_max_abs(run->n, run->now.x))
          : 1;
  progress->scale = size > 0 && size < 1 ? size : 1;
  const bool curvature_known = test->steps.count > 0;
  pqn_measure_residual(run,
                       curvature_known
                           ? pqn_window_largest(&test->steps, PQN_WINDOW)
                           : pqn_first_step(run, run->now.gradient),
                       NULL);
  const bool within = progress->optimality <= run->control->tol;
  test->passes = within && curvature_known ? test->passes + 1 : 0;
  /* Rounding error cannot be improved on. With no curvature known, a separable
   * residual, which has none, must be zero. */
  const double rounding =
      run->op->separable && !curvature_known ? 0 : 16 * DBL_EPSILON;
  const bool few = run->n <= PQN_FEW_VARIABLES;
  const bool far = progress->optimality <= FAR_WITHIN * run->control->tol;
  const int needed = few && far   ? 1
                     : few || far ? PASSES_NEEDED
                                  : PASSES_UNCHECKED;
  return test->passes >= needed || (within && progress->optimality <= rounding);
}
