/* With B the p x k matrix of weighted free observations and P the projection
 * that centres them, the Hessian is I + B P B'. It is factorised as it stands
 * if p is small, and by the Woodbury identity
 *   (I + B P B')^-1 = I - B P (I + P B'B P)^-1 P B'
 * if k is. Conjugate gradients serve when both are large. */
#include "model/svm/newton.h"

#include <math.h>

#include "linalg/cross_products.h"
#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/svm/tuning.h"
#include "solver/tuning.h"

pqn_svm_hessian pqn_new_svm_hessian(const pqn_design *points, bool centred,
                                    const pqn_control *control) {
  const size_t p = points->rows, n = points->columns;
  return (pqn_svm_hessian){.points = points,
                           .centred = centred,
                           .threads = control->threads,
                           .routes = control->routes,
                           .free = PQN_ALLOC(int, n),
                           .weight = PQN_ALLOC(double, n),
                           .along = PQN_ALLOC(double, n),
                           .diagonal = PQN_ALLOC(double, p),
                           .work = PQN_ALLOC(double, 3 * p)};
}

static pqn_column free_point(const pqn_svm_hessian *h, size_t k) {
  return pqn_design_column(h->points, (size_t)h->free[k]);
}

static size_t free_entries(const pqn_svm_hessian *h) {
  size_t entries = 0;
  for (size_t k = 0; k < h->count; k++) entries += free_point(h, k).count;
  return entries;
}

/* Takes the weighted mean out of one number for each free observation. */
static void centre(const pqn_svm_hessian *h, double *v) {
  if (!h->centred) return;
  const double mean = pqn_dot(h->count, h->weight, v) / h->total;
  for (size_t k = 0; k < h->count; k++) v[k] -= mean;
}

static void hessian_times(void *state, const double *v, double *out) {
  const pqn_svm_hessian *h = state;
  pqn_design_cross(h->points, h->free, h->count, v, h->along, h->threads);
  centre(h, h->along);
  pqn_multiply(h->count, h->along, h->weight, h->along);
  pqn_copy(h->points->rows, v, out);
  pqn_design_add(h->points, h->free, h->count, h->along, out, h->threads);
}

static bool solve_by_products(pqn_svm_hessian *h, size_t steps,
                              const double *descent, double *direction) {
  const size_t p = h->points->rows;
  const pqn_linear_system system = {p, h, hessian_times, PQN_FLAT,
                                    .diagonal = h->diagonal};
  pqn_record_route(h->routes, "conjugate_gradients");
  pqn_fill(p, 1, h->diagonal);
  for (size_t k = 0; k < h->count; k++) {
    const pqn_column x = free_point(h, k);
    for (size_t e = 0; e < x.count; e++)
      h->diagonal[x.rows ? (size_t)x.rows[e] : e] +=
          h->weight[k] * x.values[e] * x.values[e];
  }
  return pqn_solve_by_products(&system, descent, CG_FORCING, steps, direction,
                               h->work);
}

static bool solve_in_features(pqn_svm_hessian *h, double *direction) {
  const size_t p = h->points->rows;
  const pqn_design chosen = pqn_design_select(h->points, h->free, h->count);
  const pqn_design rows = pqn_design_transpose(&chosen);
  double *a = PQN_ALLOC(double, p *p), *sum = h->diagonal;
  pqn_record_route(h->routes, "cholesky");
  pqn_cross_products(&rows, NULL, 0, p, h->weight, a, p, h->threads);
  pqn_design_cross(&rows, NULL, p, h->weight, sum, h->threads);
  for (size_t j = 0; j < p; j++) {
    if (h->centred)
      pqn_add_scaled(p, a + j * p, -sum[j] / h->total, sum, a + j * p);
    a[j + j * p] = 1 + pqn_max(a[j + j * p], 0);
  }
  return pqn_solve_by_factor(p, a, direction, h->work);
}

static bool solve_in_observations(pqn_svm_hessian *h, double *direction) {
  const size_t k = h->count;
  double *a = PQN_ALLOC(double, k *k), *means = pqn_zeros(k);
  pqn_record_route(h->routes, "woodbury");
  pqn_cross_products(h->points, h->free, 0, k, NULL, a, k, h->threads);
  for (size_t j = 0; h->centred && j < k; j++)
    means[j] = pqn_dot(k, h->weight, a + j * k) / h->total;
  centre(h, means);
  for (size_t j = 0; j < k; j++) {
    centre(h, a + j * k);
    pqn_add_scaled(k, a + j * k, -1, means, a + j * k);
    a[j + j * k] = 1 / h->weight[j] + pqn_max(a[j + j * k], 0);
  }
  pqn_design_cross(h->points, h->free, k, direction, h->along, h->threads);
  centre(h, h->along);
  if (!pqn_solve_by_factor(k, a, h->along, h->work)) return false;
  pqn_scale(k, -1, h->along, h->along);
  pqn_design_add(h->points, h->free, k, h->along, direction, h->threads);
  return true;
}

/* What a factorisation costs, in steps of conjugate gradients. A tile of the
 * Gram matrix runs about four times as fast as a dense product, and LAPACK may
 * run four times as slowly. */
static double factor_cost(const pqn_svm_hessian *h, double order) {
  const bool sparse = pqn_design_is_sparse(h->points);
  const double entries = (double)free_entries(h) * (sparse ? 4 : 1);
  const double gram = entries * order / (sparse ? 2 : 8);
  return (gram + 4 * order * order * order / 6) /
         (2 * entries + 8 * (double)h->points->rows);
}

static bool is_accurate(pqn_svm_hessian *h, const double *descent,
                        const double *direction) {
  const size_t p = h->points->rows;
  hessian_times(h, direction, h->work);
  pqn_add_scaled(p, h->work, -1, descent, h->work);
  return pqn_norm(p, h->work) <= CG_FORCING * pqn_norm(p, descent) &&
         pqn_dot(p, descent, direction) > 0;
}

static bool solve_by_factor(pqn_svm_hessian *h, size_t order,
                            const double *descent, double *direction) {
  const size_t p = h->points->rows;
  const void *mark = pqn_mark();
  pqn_copy(p, descent, direction);
  bool solved = order < p && solve_in_observations(h, direction) &&
                is_accurate(h, descent, direction);
  if (!solved && p <= LARGEST_ORDER) {
    pqn_copy(p, descent, direction);
    solved = solve_in_features(h, direction);
  }
  pqn_release(mark);
  return solved;
}

void pqn_svm_direction(pqn_svm_hessian *h, const double *descent,
                       double *direction) {
  const size_t p = h->points->rows;
  const size_t order = pqn_prefers_route(h->routes, "woodbury", p > SMALL_ORDER)
                           ? pqn_min_size(p, h->count)
                           : p;
  h->total = pqn_sum(h->count, h->weight);
  if (h->count == 0) {
    pqn_copy(p, descent, direction);
    return;
  }
  const double budget = factor_cost(h, (double)order);
  if (order <= LARGEST_ORDER &&
      pqn_prefers_route(h->routes, "conjugate_gradients",
                        order > SMALL_ORDER && budget > h->steps_expected)) {
    if (solve_by_products(h, (size_t)budget, descent, direction)) return;
    h->steps_expected = 2 * budget;
  }
  if (order > LARGEST_ORDER || !solve_by_factor(h, order, descent, direction))
    solve_by_products(h, LARGEST_ORDER, descent, direction);
}
