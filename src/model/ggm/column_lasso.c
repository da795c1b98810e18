/* The Gram matrix of a column's lasso is gathered from W, and the lasso goes to
 * the penalised-quadratic solver. */
#include "model/ggm/column_lasso.h"

#include <math.h>

#include "linalg/runtime.h"
#include "model/ggm/tuning.h"

enum { GATHER_WIDTH = 8 };

pqn_ggm_lasso pqn_ggm_new_lasso(size_t most, const int *index,
                                const pqn_control *control) {
  pqn_ggm_lasso q = {.index = index,
                     .bound = PQN_ALLOC(double, most),
                     .control = control,
                     .quadratic = pqn_new_quadratic(most, most)};
  q.beta = q.quadratic.x;
  q.gradient = q.quadratic.gradient;
  q.quadratic.scaled = true;
  q.quadratic.penalty = (pqn_blocks){.lambda = 1, .weight = q.bound};
  q.quadratic.routes = control->routes;
  return q;
}

/* An odd number of cache lines, with some room to grow. */
static size_t stride_for(size_t size) {
  return 8 * ((size + size / 8 + 15) / 8 | 1);
}

void pqn_ggm_reserve_lasso(pqn_ggm_lasso *q, size_t size) {
  const size_t needed = stride_for(size) * stride_for(size);
  pqn_quadratic_reserve(&q->quadratic, size);
  if (needed <= q->room) return;
  q->room = pqn_max_size(needed, 2 * q->room);
  q->gram = PQN_ALLOC(double, q->room);
}

/* Columns first to first + count of G, from the top down to row `rows`. */
static void gather_columns(pqn_ggm_lasso *q, size_t first, size_t count,
                           size_t rows, const double *w, size_t stride) {
  const size_t step = q->stride;
  size_t j = first;
  for (; j + 4 <= first + count; j += 4) {
    const double *c0 = w + stride * (size_t)q->index[j];
    const double *c1 = w + stride * (size_t)q->index[j + 1];
    const double *c2 = w + stride * (size_t)q->index[j + 2];
    const double *c3 = w + stride * (size_t)q->index[j + 3];
    double *out = q->gram + j * step;
    for (size_t i = 0; i < rows; i++) {
      const int at = q->index[i];
      out[i] = c0[at];
      out[i + step] = c1[at];
      out[i + 2 * step] = c2[at];
      out[i + 3 * step] = c3[at];
    }
  }
  for (; j < first + count; j++)
    for (size_t i = 0; i < rows; i++)
      q->gram[i + j * step] =
          w[(size_t)q->index[i] + stride * (size_t)q->index[j]];
}

void pqn_ggm_gather(pqn_ggm_lasso *q, size_t kept, const double *w,
                    size_t stride) {
  if (kept == 0 || q->size > q->stride) {
    pqn_ggm_reserve_lasso(q, q->size);
    q->stride = stride_for(q->size);
    kept = 0;
  }
  /* Scattered reads cost more than a transpose, so only half are made. */
  for (size_t j = kept; j < q->size; j += GATHER_WIDTH) {
    const size_t count = pqn_min_size(GATHER_WIDTH, q->size - j);
    gather_columns(q, j, count, j + count, w, stride);
    pqn_transpose(count, j, q->gram + j * q->stride, q->stride, q->gram + j,
                  q->stride);
  }
}

double *pqn_ggm_blank_gram(pqn_ggm_lasso *q, size_t *stride) {
  pqn_ggm_reserve_lasso(q, q->size);
  *stride = q->stride = stride_for(q->size);
  pqn_fill(q->size * q->stride, 0, q->gram);
  return q->gram;
}

/* Tells the solver of G as it now is. */
static pqn_quadratic *with_gram(pqn_ggm_lasso *q) {
  pqn_quadratic *quadratic = &q->quadratic;
  quadratic->hessian = pqn_dense_hessian(q->size, q->gram, q->stride);
  quadratic->penalty.count = q->size;
  pqn_quadratic_forget(quadratic);
  return quadratic;
}

void pqn_ggm_complete_gradient(pqn_ggm_lasso *q) {
  pqn_quadratic_add_product(with_gram(q));
}

/* The tolerance is for the subgradient's length. The solver bounds its largest
 * element, which is about three times their root mean square. */
void pqn_ggm_solve_lasso(pqn_ggm_lasso *q, double tol) {
  pqn_quadratic *quadratic = with_gram(q);
  const pqn_control limits = pqn_inner_control(q->control, tol, INFINITY);
  pqn_monitor monitor = pqn_new_monitor(&limits);
  quadratic->monitor = q->size > LARGE_LASSO ? &monitor : NULL;
  pqn_solve_quadratic(quadratic, 3 * tol / sqrt((double)q->size),
                      100 + q->size);
  quadratic->monitor = NULL;
}
