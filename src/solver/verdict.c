/* The residual rests on two things that may be false: that recent steps met the
 * smallest curvature that matters, and that the gradient belongs to the
 * objective. Short probes around the last point test both. Differences of
 * gradients give Hessian products, and so a Newton step, which is taken if it
 * gains anything; differences of values must agree with the gradient. */
#include "solver/verdict.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/conjugate.h"
#include "solver/line_search.h"
#include "solver/optimality.h"

enum { PROBES_TO_CONFIRM = 4, PROBES_TO_EXPLAIN = 50 };

/* The length of a probe, relative to x. */
static const double PROBE = 1e-6;

typedef struct {
  double *free, *newton; /* the step is -newton, on the free coordinates */
  double size;           /* relative to x */
  double slope;          /* the residual for each unit of its step */
} correction;

static double relative_size(const pqn_run *run, const double *v) {
  return pqn_relative_size(run->n, v, run->now.x, run->progress.scale);
}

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

/* A wrong gradient misses the change in value by an amount that shrinks in
 * proportion to the probe, unlike noise or curvature. x + d must be feasible.
 */
static bool gradient_misleads(pqn_run *run, const double *d) {
  if (run->loss->estimate || pqn_max_abs(run->n, d) == 0) return false;
  const double a = pqn_min(1, 10 * PROBE / relative_size(run, d));
  double miss[2];
  for (int k = 0; k < 2; k++) {
    if (!probe(run, d, k == 0 ? a : a / 16)) return false;
    const double expected =
        pqn_dot(run->n, run->now.gradient, run->s) + run->last.sy / 2;
    miss[k] = run->loss_change - expected;
    if (fabs(miss[k]) <=
        0.1 * fabs(expected) + fabs(run->last.sy) + 100 * pqn_noise(&run->now))
      return false;
  }
  return fabs(miss[0] / miss[1] - 16) < 1;
}

static void hessian_times(void *state, const double *v, double *out) {
  pqn_run *run = state;
  const double a = -PROBE / relative_size(run, v);
  if (probe(run, v, a))
    pqn_scale(run->n, 1 / a, run->y, out);
  else
    pqn_fill(run->n, 0, out);
}

/* Takes each coordinate's size as its unit. */
static void precondition(void *state, const double *v, double *out) {
  const pqn_run *run = state;
  for (size_t i = 0; i < run->n; i++) {
    const double size = pqn_max(fabs(run->now.x[i]), run->progress.scale);
    out[i] = size * size * v[i];
  }
}

/* Newton's step for a separable operator, from at most `probes` products. */
static correction find_correction(pqn_run *run, size_t probes) {
  const size_t n = run->n;
  correction c = {.free = run->probes + n, .newton = run->probes + 2 * n};
  double *slope = run->probes + 3 * n;
  pqn_classify(run->op, run->now.x, pqn_doubted_gradient(run), 0, slope,
               c.free);
  for (size_t i = 0; i < n; i++) c.free[i] = c.free[i] != 0 || slope[i] != 0;
  const pqn_system system = {
      n, run, hessian_times, precondition, probes, run->probes + 4 * n};
  if (!pqn_conjugate_gradients(&system, c.free, slope, 1e-12, c.newton)) {
    /* With no curvature to stop it, go a good way along the last direction. */
    const double *direction = system.work + n;
    pqn_add_scaled(n, c.newton, 0.01 / relative_size(run, direction), direction,
                   c.newton);
  }
  c.size = relative_size(run, c.newton);
  c.slope = relative_size(run, slope);
  return c;
}

static double correction_point(void *state, pqn_run *run, double length,
                               double *out) {
  const correction *c = state;
  /* Within the tolerance there is nothing to refute. */
  if (length * c->size <= run->control->tol) length = 0;
  return pqn_two_metric_point(run->op, run->now.x, run->now.gradient, c->free,
                              c->newton, 0, length, out)
      .change;
}

static bool improves(pqn_run *run, correction *c) {
  const pqn_curve arc = {
      .point = correction_point, .state = c, .extendable = true};
  double length = 1;
  return isfinite(c->size) &&
         pqn_line_search(run, &arc, &length) == PQN_RUNNING &&
         pqn_objective(&run->trial) <
             pqn_objective(&run->now) - pqn_noise(&run->now);
}

static bool misleads_towards(pqn_run *run, const double *start) {
  pqn_add_scaled(run->n, start, -1, run->now.x, run->spare.x);
  return gradient_misleads(run, run->spare.x);
}

pqn_status pqn_confirm_convergence(pqn_run *run, const double *start) {
  if (misleads_towards(run, start)) return PQN_BAD_GRADIENT;
  if (!run->op->separable || run->progress.optimality == 0)
    return PQN_CONVERGED;
  correction c = find_correction(run, pqn_min_size(run->n, PROBES_TO_CONFIRM));
  return improves(run, &c) ? PQN_RUNNING : PQN_CONVERGED;
}

/* Measures a failed residual again, with the curvature found here. Returns
 * true if that search found a better point instead. */
static bool remeasure(pqn_run *run, const double *residual) {
  double step = NAN;
  if (run->op->separable) {
    correction c =
        find_correction(run, pqn_min_size(2 * run->n, PROBES_TO_EXPLAIN));
    if (improves(run, &c)) return true;
    step = c.size / c.slope;
  } else if (probe(run, residual,
                   pqn_min(1, PROBE / relative_size(run, residual)))) {
    step = run->last.ss / run->last.sy;
    /* One direction can hide far smaller curvatures, which the run has met,
     * unless a model that knows them all asks for no step either. */
    if (run->progress.iterations > 0 && !(run->model_step <= run->control->tol))
      step = pqn_max(step, run->progress.step / 10);
  }
  const bool passed = run->progress.iterations > 0 &&
                      run->progress.optimality <= run->control->tol;
  if (!passed && step > 0 && isfinite(step))
    pqn_measure_residual(run, step, NULL);
  return false;
}

pqn_status pqn_explain_stall(pqn_run *run, const double *start) {
  pqn_progress *progress = &run->progress;
  if (pqn_max_abs(run->n, start) == 0) progress->scale = 1; /* zero sets none */
  double *residual = run->probes;
  pqn_measure_residual(run, progress->step, residual);
  if (!isfinite(progress->optimality)) return PQN_STALLED;
  if (gradient_misleads(run, residual) || misleads_towards(run, start))
    return PQN_BAD_GRADIENT;
  if (remeasure(run, residual)) return PQN_RUNNING;
  const pqn_status budget = pqn_run_budget(run);
  if (budget != PQN_RUNNING) return budget;
  return progress->optimality <= run->control->tol ? PQN_CONVERGED
                                                   : PQN_STALLED;
}
