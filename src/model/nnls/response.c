/* Turns a run to one response: its weights, its scale and its constraints. */
#include <math.h>

#include "linalg/vector.h"
#include "model/nnls/run.h"

/* How far from the origin the constraints force z to be, roughly. */
static double forced_size(const pqn_nnls_system *s, double total) {
  double size = fabs(total) * s->share_unit;
  for (size_t j = 0; j < s->p; j++) {
    const double nearest =
        pqn_clip(0, s->problem->lower[j], s->problem->upper[j]);
    size = pqn_max(size, fabs(nearest) * s->length[j]);
  }
  return size;
}

/* A power of two that keeps squares of numbers of this size in range. */
static double unit_for(double size) {
  if (size == 0 || (size > 1e-10 && size < 1e10)) return 1;
  return ldexp(1, ilogb(pqn_clip(size, 1e-300, 1e300)));
}

/* Gives the run the system of a response that has missing values or its own
 * weights, and sets `y`. */
static void load_own_rows(pqn_nnls_run *run, pqn_column y, size_t response) {
  const pqn_nnls_problem *problem = run->shared->problem;
  const size_t n = run->shared->n;
  double *root = run->store.root_weight;
  if (problem->each_weights) {
    const double *weights = problem->each_weights + response * n;
    for (size_t i = 0; i < n; i++) root[i] = sqrt(weights[i]);
  } else if (problem->weights) {
    pqn_copy(n, run->shared->root_weight, root);
  } else {
    pqn_fill(n, 1, root);
  }
  pqn_nnls_spread(y, n, run->y);
  for (size_t i = 0; problem->incomplete && i < n; i++)
    if (isnan(run->y[i])) root[i] = run->y[i] = 0;
  pqn_multiply(n, run->y, root, run->y);
  pqn_nnls_reweigh(run->system, &run->store, &run->monitor, run->image);
}

/* Sets the system, and the weighted response. Returns where the values of that
 * are, and their count: all of `y`, or only the entries of a pending one. */
static double *load_rows(pqn_nnls_run *run, size_t response, size_t *count) {
  const pqn_nnls_system *s = run->shared;
  const pqn_nnls_problem *problem = s->problem;
  const pqn_column y = pqn_design_column(&problem->y, response);
  const double *factor = problem->gram ? s->scale : s->root_weight;
  const bool own = problem->each_weights ||
                   (problem->incomplete && !pqn_all_finite(y.count, y.values));
  *run->system = *s;
  run->sparse = !own && y.rows && s->by_rows.values;
  run->pending = run->sparse ? y : (pqn_column){0};
  *count = run->sparse ? y.count : s->n;
  if (own) {
    load_own_rows(run, y, response);
  } else if (run->sparse) {
    for (size_t e = 0; e < y.count; e++)
      run->image[e] = y.values[e] * (factor ? factor[y.rows[e]] : 1);
    return run->image;
  } else {
    pqn_nnls_spread(y, s->n, run->y);
    if (factor) pqn_multiply(s->n, run->y, factor, run->y);
  }
  return run->y;
}

void pqn_nnls_write_pending(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  pqn_nnls_spread(run->pending, s->n, run->y);
  if (s->root_weight) pqn_multiply(s->n, run->y, s->root_weight, run->y);
  if (run->unit != 1) pqn_scale(s->n, 1 / run->unit, run->y, run->y);
  run->pending = (pqn_column){0};
}

/* Sets A'y, from the values that load_rows() returned. */
static void load_target(pqn_nnls_run *run, const double *values) {
  const pqn_nnls_system *s = run->system;
  if (s->problem->gram) {
    pqn_copy(s->p, values, run->target);
  } else if (run->sparse) {
    pqn_fill(s->p, 0, run->target);
    pqn_design_add(&s->by_rows, run->pending.rows, run->pending.count, values,
                   run->target, 1);
    pqn_multiply(s->p, run->target, s->scale, run->target);
  } else {
    pqn_nnls_cross(s, NULL, s->p, 1, values, run->target, run->threads);
  }
}

void pqn_nnls_load(pqn_nnls_run *run, size_t response) {
  const pqn_nnls_system *s = run->system;
  const pqn_nnls_problem *problem = s->problem;
  pqn_monitor_restart(&run->monitor);
  size_t count = 0;
  double *values = load_rows(run, response, &count);
  const double least = problem->least ? problem->least[response] : 0;
  const double most = problem->most ? problem->most[response] : 0;
  const double forced = forced_size(s, pqn_clip(0, least, most));
  const double size =
      problem->gram ? pqn_max_abs(count, values) : pqn_norm(count, values);
  run->unit = unit_for(pqn_max(size, forced));
  const double shrink = 1 / run->unit;
  if (shrink != 1) pqn_scale(count, shrink, values, values);
  run->y_size = size * shrink;
  run->size = pqn_max(size, forced) * shrink;
  run->excludes_origin = forced > 0;
  run->total = run->least = least * s->share_unit * shrink;
  run->most = most * s->share_unit * shrink;
  run->range_share = least < most ? s->share : NULL;
  pqn_nnls_lift_range(run);
  for (size_t j = 0; j < s->p; j++) {
    run->lower[j] = problem->lower[j] * s->length[j] * shrink;
    run->upper[j] = problem->upper[j] * s->length[j] * shrink;
  }
  load_target(run, values);
  run->stops_early = run->loose;
  run->reported = 0;
  run->work = 0;
  pqn_nnls_start(run, problem->start ? problem->start + response * s->p : NULL);
}
