/* Other starts than bordering, for one component of a graphical lasso. */
#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/vector.h"
#include "model/ggm/component.h"
#include "model/ggm/tuning.h"

static void shrunken(const pqn_ggm_component *c, double share, double *w,
                     size_t stride) {
  for (size_t j = 0; j < c->size; j++) {
    pqn_ggm_load_box(c, c->work->worker, j, 0, c->size);
    pqn_scale(c->size, 1 - share, c->work->worker->centre, w + j * stride);
    w[j + j * stride] = c->work->worker->centre[j];
    pqn_poll();
  }
}

double pqn_ggm_shrink_start(const pqn_ggm_component *c) {
  const size_t n = c->size;
  double share = 1;
  for (size_t j = 0; j < n; j++) {
    pqn_ggm_load_box(c, c->work->worker, j, 0, j + 1);
    /* pqn_min() passes over the NaN of 0 / 0. */
    for (size_t i = 0; i < j; i++)
      share = pqn_min(
          c->work->worker->bound[i] / fabs(c->work->worker->centre[i]), share);
  }
  if (share > 0) share = pqn_max(share, LEAST_RESIDUAL);
  const void *mark = pqn_mark();
  double *factor = PQN_ALLOC(double, n *n);
  shrunken(c, share, factor, n);
  bool definite = pqn_tiled_cholesky(n, factor, n, 1);
  for (size_t j = 0; j < n; j++)
    definite = definite && factor[j + j * n] > 1e-6;
  pqn_release(mark);
  if (!definite) return 0;
  shrunken(c, share, c->w, c->stride);
  for (size_t j = 0; j < n; j++) {
    c->regression[j].count = 0;
    c->regression[j].precision = 1 / c->w[j + j * c->stride];
  }
  return pqn_max(share, 1e-6);
}

static void append(const pqn_ggm_component *c, int j, int i, double value) {
  pqn_ggm_regression *regression = &c->regression[j];
  regression->index[regression->count] = i + (int)c->first;
  regression->beta[regression->count++] =
      -value * c->scale[j] / c->scale[i] /
      (regression->precision * c->scale[j] * c->scale[j]);
}

/* Sets the regressions to those of the component's part of `start`. */
static void copy_regressions(const pqn_ggm_component *c,
                             const pqn_ggm_precision *start) {
  int *local = c->work->worker->list;
  double *degree = c->work->worker->values;
  for (size_t v = 0; v < start->p; v++) local[v] = -1;
  for (size_t j = 0; j < c->size; j++) local[c->variable[j]] = (int)j;
  pqn_fill(start->p, 0, degree);
  for (size_t e = 0; e < start->count; e++) {
    degree[start->edge[e].row]++;
    degree[start->edge[e].column]++;
  }
  for (size_t j = 0; j < c->size; j++) {
    const int v = c->variable[j];
    pqn_ggm_reserve(c->work->worker, &c->regression[j], (size_t)degree[v]);
    c->regression[j].precision = start->diagonal[v] / c->scale[j] / c->scale[j];
  }
  for (size_t e = 0; e < start->count; e++) {
    const pqn_ggm_edge edge = start->edge[e];
    const int i = local[edge.row], j = local[edge.column];
    if (i < 0 || j < 0 ||
        isinf(pqn_ggm_weight(c->model, (size_t)edge.row, (size_t)edge.column)))
      continue;
    append(c, i, j, edge.value);
    append(c, j, i, edge.value);
  }
}

/* The inverse of the regressions' K, scaled to the optimal diagonal, or NULL.
 */
static double *implied_covariance(const pqn_ggm_component *c) {
  const size_t n = c->size;
  double *w = pqn_zeros(n * n), *factor = c->work->worker->column;
  for (size_t j = 0; j < n; j++) {
    const pqn_ggm_regression *regression = &c->regression[j];
    w[j + j * n] = regression->precision;
    for (size_t t = 0; t < regression->count; t++)
      w[(size_t)regression->index[t] - c->first + j * n] =
          -regression->precision * regression->beta[t];
  }
  if (!pqn_cholesky(n, w, n)) return NULL;
  pqn_cholesky_invert(n, w, n);
  for (size_t j = 0; j < n; j++)
    factor[j] = c->scale[j] * sqrt(pqn_ggm_variance(c->model, c->lambda,
                                                    (size_t)c->variable[j]) /
                                   w[j + j * n]);
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++) w[i + j * n] *= factor[i] * factor[j];
  return w;
}

/* The furthest that an entry of w lies outside its box, or Inf if one is more
 * than twice as far from S as it may be. */
static double infeasibility(const pqn_ggm_component *c, const double *w) {
  double furthest = 0;
  for (size_t j = 0; j < c->size; j++) {
    pqn_ggm_load_box(c, c->work->worker, j, 0, j + 1);
    for (size_t i = 0; i < j; i++) {
      const double bound = c->work->worker->bound[i];
      const double past =
          fabs(w[i + j * c->size] - c->work->worker->centre[i]) - bound;
      if (!(past <= bound + 1e-3)) return INFINITY;
      furthest = pqn_max(furthest, past);
    }
  }
  return furthest;
}

void pqn_ggm_adopt(const pqn_ggm_component *c, const pqn_ggm_precision *start,
                   pqn_ggm_sweep_plan *plan) {
  copy_regressions(c, start);
  if (c->size > LARGE_SIZE) return;
  const void *mark = pqn_mark();
  const double *w = implied_covariance(c);
  const double past = w ? infeasibility(c, w) : INFINITY;
  if (isfinite(past)) {
    for (size_t j = 0; j < c->size; j++)
      pqn_copy(c->size, w + j * c->size, c->w + j * c->stride);
    plan->bordering = false;
    plan->tol = pqn_clip(past / 10, 1e-9, plan->tol);
  }
  for (size_t j = 0; !isfinite(past) && j < c->size; j++)
    c->regression[j].count = 0;
  pqn_release(mark);
}
