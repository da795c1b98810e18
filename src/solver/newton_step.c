#include "solver/newton_step.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/dense_model.h"
#include "solver/line_search.h"
#include "solver/probe.h"

/* The longest step along a flat direction, in probes. */
static const double FARTHEST = 1e9;

/* Each eigenvalue counts by its size, which has a floor if it is lost in its
 * error. */
static void set_metric(const pqn_run *run, const pqn_curvature *c,
                       const pqn_metric *metric) {
  const size_t n = run->n;
  double *b = PQN_ALLOC(double, 2 * n * n), *h = b + n * n;
  double *values = PQN_ALLOC(double, n), *subgradient = PQN_ALLOC(double, n);
  pqn_multiply(n, c->lengths, run->now.gradient, subgradient);
  for (size_t k = 0; k < n; k++) {
    const bool flat = fabs(c->values[k]) <= c->errors[k];
    const double along = fabs(pqn_dot(n, c->vectors + k * n, subgradient));
    values[k] = flat ? pqn_max(pqn_max(fabs(c->values[k]), c->errors[k] / 4),
                               along / FARTHEST)
                     : fabs(c->values[k]);
  }
  pqn_compose_curvature(c, n, values, -1, b);
  for (size_t k = 0; k < n; k++) values[k] = 1 / values[k];
  pqn_compose_curvature(c, n, values, 1, h);
  pqn_bfgs_set(metric, b, h);
}

pqn_newton_step pqn_find_newton_step(pqn_run *run, const pqn_curvature *c,
                                     const pqn_metric *metric, double allowed) {
  const size_t n = run->n;
  const double *x = run->now.x;
  pqn_newton_step step = {.point = PQN_ALLOC(double, n)};
  const void *mark = pqn_mark();
  set_metric(run, c, metric);
  /* The guess is the minimiser on the present face, where that is known. */
  double *subgradient = pqn_clone(n, run->now.gradient),
         *free = PQN_ALLOC(double, n);
  if (run->op->separable)
    pqn_classify(run->op, x, run->now.gradient, 0, subgradient, free);
  pqn_fill(n, 1, free);
  metric->solve(metric->state, free, subgradient, 0, step.point);
  pqn_add_scaled(n, x, -1, step.point, step.point);
  step.gain = pqn_bound_model_gain(pqn_new_dense_model(run), metric, run,
                                   1e-4 * allowed, step.point);
  if (!c->sound) step.gain = INFINITY;
  /* At the model's minimiser the first-order change is at most -d'B d. */
  const pqn_move move =
      pqn_move_to(n, x, step.point, run->now.gradient, subgradient);
  metric->times(metric->state, subgradient, free);
  step.change =
      pqn_prox_decrease(move, move.squares / pqn_dot(n, subgradient, free),
                        run->now.penalty, pqn_run_penalty(run, step.point));
  pqn_release(mark);
  return step;
}

static double point_at(void *state, pqn_run *run, double length, double *out) {
  const pqn_newton_step *step = state;
  pqn_add_scaled(run->n, step->point, -1, run->now.x, out);
  pqn_add_scaled(run->n, run->now.x, length, out, out);
  if (length == 1) pqn_copy(run->n, step->point, out);
  pqn_run_clamp(run, out);
  return length * step->change;
}

pqn_status pqn_search_newton_step(pqn_run *run, const pqn_newton_step *step) {
  pqn_newton_step copy = *step;
  const pqn_curve line = {.point = point_at, .state = &copy, .straight = true};
  double length = 1;
  const pqn_status status = pqn_line_search(run, &line, &length);
  /* A gain that was to be plain must show. */
  const double noise = pqn_noise(run);
  const bool shown =
      step->gain <= 100 * noise ||
      pqn_objective(&run->trial) < pqn_objective(&run->now) - noise;
  return status == PQN_RUNNING && !shown ? PQN_STALLED : status;
}

static bool is_lower_at(pqn_run *run, const pqn_curvature *c, const double *v,
                        double length) {
  const size_t n = run->n;
  double *x = run->trial.x;
  for (size_t i = 0; i < n; i++)
    x[i] = run->now.x[i] + c->probed[i] * length * v[i] * c->lengths[i];
  if (!pqn_all_finite(n, x) || pqn_run_budget(run) != PQN_RUNNING) return false;
  if (!run->op->separable) pqn_project_probe(run, c->lengths, x);
  pqn_run_clamp(run, x);
  pqn_run_evaluate(run, &run->trial);
  const double margin =
      pqn_max(2 * pqn_noise(run),
              10 * pqn_probe_second_diff(run) * (pqn_roughness(run) == 0));
  if (!(pqn_objective(&run->trial) < pqn_objective(&run->now) - margin) ||
      !pqn_run_differentiate(run, &run->trial))
    return false;
  pqn_run_measure_step(run);
  return true;
}

bool pqn_search_eigenvectors(pqn_run *run, const pqn_curvature *c) {
  const bool rough = pqn_roughness(run) > 0;
  /* At the start, the objective has not fallen, and so has no size. */
  const double own = pqn_probe_second_diff(run);
  const double second_diff =
      (own > 0 ? own : c->second_diff) * (rough ? 1 : 1e4);
  for (size_t k = 0; k < run->n; k++) {
    if (!rough && !(c->values[k] < -1e-4 * pqn_max_abs(run->n, c->values)))
      break;
    const double length =
        sqrt(second_diff / pqn_max(fabs(c->values[k]), c->errors[k]));
    for (int trial = 0; trial < (rough ? 6 : 2); trial++) {
      const double share = (trial % 2 ? -1 : 1) / exp2(trial - trial % 2);
      if (is_lower_at(run, c, c->vectors + k * run->n, share * length))
        return true;
    }
  }
  return false;
}
