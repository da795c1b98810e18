/* Why a run can go no further. Most often it is at the optimum, with a residual
 * that was scaled by stale or missing curvature. So the curvature is measured
 * here and now, from differences of gradients: by a Newton step if the operator
 * is separable, and along the residual otherwise. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/conjugate.h"
#include "solver/optimality.h"

enum { MAX_PROBES = 50 };

/* The length of a probe, relative to x. */
static const double PROBE = 1e-6;

/* Evaluates run->trial at x + a v, and measures the step to it. */
static bool probe(pqn_run *run, const double *v, double a) {
  if (!isfinite(a) || pqn_run_budget(run) != PQN_RUNNING) return false;
  pqn_add_scaled(run->n, run->now.x, a, v, run->trial.x);
  pqn_run_clamp(run, run->trial.x);
  pqn_run_evaluate(run, &run->trial);
  if (!pqn_run_differentiate(run, &run->trial)) return false;
  pqn_run_measure_step(run);
  return true;
}

static double relative_size(const pqn_run *run, const double *v) {
  return pqn_relative_size(run->n, v, run->now.x, run->progress.scale);
}

static void hessian_times(void *state, const double *v, double *out) {
  pqn_run *run = state;
  const double a = PROBE / relative_size(run, v);
  if (probe(run, v, a))
    pqn_scale(run->n, 1 / a, run->y, out);
  else
    pqn_fill(run->n, 0, out);
}

/* The step at which the residual is as long as Newton's step, or NaN. */
static double newton_step(pqn_run *run, double *d) {
  const size_t n = run->n;
  /* So short a step meets no bound that x is not already on. */
  const double tiny = 1e-6 * pqn_min(run->progress.step,
                                     pqn_first_step(run, run->now.gradient));
  double *free = PQN_ALLOC(double, n), *newton = PQN_ALLOC(double, n);
  pqn_measure_residual(run, tiny, d);
  const double slope = run->progress.optimality / tiny;
  pqn_classify(run->op, run->now.x, run->now.gradient, 0, newton, free);
  for (size_t i = 0; i < n; i++) free[i] = free[i] != 0 || d[i] != 0;
  pqn_scale(n, 1 / tiny, d, d);
  const pqn_system system = {n,
                             run,
                             hessian_times,
                             NULL,
                             pqn_min_size(2 * n, MAX_PROBES),
                             PQN_ALLOC(double, 3 * n)};
  const bool convex = pqn_conjugate_gradients(&system, free, d, 1e-10, newton);
  const double size = relative_size(run, newton);
  return convex || size > 0 ? size / slope : NAN;
}

/* The inverse curvature along the residual d, or NaN. */
static double residual_step(pqn_run *run, const double *d) {
  /* Only the segment up to x + d is known to be feasible. */
  const double a = pqn_min(1, PROBE / relative_size(run, d));
  return probe(run, d, a) ? run->last.ss / run->last.sy : NAN;
}

/* Do the loss's values contradict its slope along d, at two distances? */
static bool gradient_misleads(pqn_run *run, const double *d) {
  for (int k = 0; k < 2; k++) {
    const double a =
        pqn_min(1, 100 * PROBE / relative_size(run, d)) * (k == 0 ? 1 : 0.01);
    if (!probe(run, d, a)) return false;
    const double expected =
        pqn_dot(run->n, run->now.gradient, run->s) + run->last.sy / 2;
    const double error = fabs(run->trial.loss - run->now.loss - expected);
    if (error <
        0.5 * fabs(expected) + fabs(run->last.sy) + 100 * pqn_noise(&run->now))
      return false;
  }
  return true;
}

pqn_status pqn_judge_stall(const pqn_judge *judge, pqn_run *run) {
  pqn_progress *progress = &run->progress;
  const double tol = run->control->tol, before = progress->step;
  if (judge->start_size == 0) progress->scale = 1; /* zero sets no scale */
  double *d = PQN_ALLOC(double, run->n);
  pqn_measure_residual(run, before, d);
  if (!isfinite(progress->optimality)) return PQN_STALLED;
  if (progress->optimality > 0) {
    if (!run->loss->estimate && gradient_misleads(run, d))
      return PQN_BAD_GRADIENT;
    const double step =
        run->op->separable ? newton_step(run, d) : residual_step(run, d);
    const bool measured = step > 0 && isfinite(step);
    pqn_measure_residual(run, measured ? step : before, NULL);
  }
  if (progress->optimality <= tol) return PQN_CONVERGED;
  const pqn_status budget = pqn_run_budget(run);
  return budget == PQN_RUNNING ? PQN_STALLED : budget;
}
