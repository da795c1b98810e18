/* With V the rows' curvatures and m the columns' means under them, the Hessian
 * is Z'V Z - sum(V) m m'. A sparse Z is never centred. */
#include "model/lasso/quadratic.h"

#include <float.h>
#include <limits.h>
#include <math.h>

#include "linalg/cross_products.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/tuning.h"

#define PQN_KERNEL_FILE "model/lasso/quadratic_kernels.h"
#include "linalg/each_isa.h"

pqn_quadratic pqn_new_quadratic(const pqn_lasso_form *form, const int *group,
                                int threads) {
  const size_t n = form->z.rows, p = form->z.columns;
  return (pqn_quadratic){.form = form,
                         .threads = threads,
                         .group = group,
                         .row_products = pqn_design_is_sparse(&form->z)
                                             ? pqn_row_products(&form->z)
                                             : 0,
                         .column = PQN_ALLOC(int, p),
                         .curvature = PQN_ALLOC(double, n),
                         .mean = PQN_ALLOC(double, p),
                         .diagonal = PQN_ALLOC(double, p),
                         .slope = PQN_ALLOC(double, p),
                         .moved = PQN_ALLOC(double, n),
                         .row_work = PQN_ALLOC(double, n),
                         .slot_work = PQN_ALLOC(double, p),
                         .column_work = PQN_ALLOC(int, p)};
}

void pqn_quadratic_extend(pqn_quadratic *q, size_t groups) {
  for (; q->groups < groups; q->groups++) {
    const size_t *start = q->form->start + q->group[q->groups];
    for (size_t j = start[0]; j < start[1]; j++) q->column[q->slots++] = (int)j;
  }
}

static pqn_column slot_column(const pqn_quadratic *q, size_t slot) {
  return pqn_design_column(&q->form->z, (size_t)q->column[slot]);
}

/* Dense tiles run about eight times as fast as a pass that waits on memory. A
 * sparse design is transposed, its rows give their products, and then the whole
 * matrix is gone over a few times; that pays only if it is done once. */
double pqn_quadratic_cost(const pqn_quadratic *q, size_t slots) {
  const pqn_design *z = &q->form->z;
  if (slots > MOST_STORED) return INFINITY;
  if (!pqn_design_is_sparse(z)) return (double)slots / 16;
  if (!q->form->family.quadratic) return (double)slots / 2;
  const double entries = (double)pqn_design_entries(z) + 1;
  const double by_rows =
      12 + (q->row_products + 2 * (double)slots * (double)z->columns) / entries;
  return pqn_min((double)slots / 2, by_rows);
}

bool pqn_quadratic_is_sparse(const pqn_quadratic *q) {
  const pqn_design *z = &q->form->z;
  const double p = (double)z->columns;
  return pqn_design_is_sparse(z) && q->form->family.quadratic &&
         q->row_products <= SPARSE_PRODUCTS * (double)pqn_design_entries(z) &&
         q->row_products <= pqn_min(p * p / 4, INT_MAX);
}

static void describe_slot(pqn_quadratic *q, size_t slot) {
  const pqn_column c = slot_column(q, slot);
  const double *weights = q->curvature;
  double sums[2];
  if (c.rows) {
    for (size_t e = 0; e < c.count; e++) q->row_work[e] = weights[c.rows[e]];
    weights = q->row_work;
  }
  PQN_DISPATCH(weighted_sums)(c.count, weights, c.values, sums);
  q->mean[slot] = q->form->intercept ? sums[0] / q->total : 0;
  q->diagonal[slot] =
      pqn_max(sums[1] - sums[0] * q->mean[slot], 16 * DBL_EPSILON * sums[1]);
}

static void extend_hessian(pqn_quadratic *q, size_t known) {
  if (q->slots > q->capacity) {
    /* An odd number of cache lines, so that columns do not share cache sets. */
    const size_t wanted = pqn_min_size(
        2 * q->slots, pqn_min_size(q->form->z.columns, MOST_STORED));
    const size_t capacity = 8 * ((wanted / 8 + 1) | 1);
    double *larger = PQN_ALLOC(double, capacity *capacity);
    for (size_t j = 0; j < known; j++)
      pqn_copy(known, q->hessian + j * q->capacity, larger + j * capacity);
    q->hessian = larger;
    q->capacity = capacity;
  }
  const size_t ld = q->capacity;
  pqn_cross_products(&q->form->z, q->column, known, q->slots, q->curvature,
                     q->hessian, ld, q->threads);
  for (size_t j = 0; j < q->slots; j++) {
    const size_t top = j < known ? known : 0;
    double *part = q->hessian + j * ld + top;
    pqn_add_scaled(q->slots - top, part, -q->total * q->mean[j], q->mean + top,
                   part);
    q->hessian[j + j * ld] = q->diagonal[j];
  }
}

void pqn_quadratic_prepare(pqn_quadratic *q, const double *curvature,
                           pqn_hessian_form store) {
  const size_t n = q->form->z.rows;
  if (curvature) {
    pqn_copy(n, curvature, q->curvature);
    q->total = pqn_max(pqn_sum(n, curvature), DBL_MIN);
    q->known = 0;
  }
  for (size_t slot = q->known; slot < q->slots; slot++) describe_slot(q, slot);
  const size_t known = q->stored == PQN_DENSE ? q->known : 0;
  if (store == PQN_DENSE && known < q->slots) extend_hessian(q, known);
  if (store == PQN_SPARSE && !q->sparse.values)
    q->sparse = pqn_sparse_cross_products(&q->form->z, q->column, q->slots,
                                          q->curvature);
  q->stored = store;
  q->known = q->slots;
  if (store == PQN_THROUGH_DESIGN) pqn_fill(n, 0, q->moved);
  q->moved_total = 0;
}

double pqn_quadratic_slope(const pqn_quadratic *q, size_t slot) {
  const double slope = q->slope[slot] - q->mean[slot] * q->moved_total;
  if (q->stored != PQN_THROUGH_DESIGN) return slope;
  return slope + pqn_column_dot(slot_column(q, slot), q->moved);
}

void pqn_quadratic_move(pqn_quadratic *q, size_t slot, double change) {
  if (q->stored == PQN_DENSE) {
    pqn_add_scaled(q->slots, q->slope, change, q->hessian + slot * q->capacity,
                   q->slope);
    return;
  }
  q->moved_total += change * q->total * q->mean[slot];
  if (q->stored == PQN_SPARSE) {
    pqn_column_add(pqn_design_column(&q->sparse, slot), change, q->slope);
    return;
  }
  const pqn_column c = slot_column(q, slot);
  if (!c.rows) PQN_DISPATCH(add_weighted)
  (c.count, change, q->curvature, c.values, q->moved);
  for (size_t e = 0; c.rows && e < c.count; e++)
    q->moved[c.rows[e]] += change * q->curvature[c.rows[e]] * c.values[e];
}

static int slot_at(const int *slots, size_t i) {
  return slots ? slots[i] : (int)i;
}

/* row_work = Z[, slots] v; or slot_work = what is stored of Hessian[, slots] v.
 * Returns the mean of Z[, slots] v, unless the Hessian is dense. */
static double find_image(const pqn_quadratic *q, const int *slots, size_t count,
                         const double *v) {
  if (q->stored == PQN_DENSE) {
    pqn_fill(q->slots, 0, q->slot_work);
    pqn_columns_add(q->slots, q->hessian, q->capacity, slots, count, v,
                    q->slot_work);
    return 0;
  }
  double mean = 0;
  for (size_t i = 0; i < count; i++) {
    q->column_work[i] = q->column[slot_at(slots, i)];
    mean += v[i] * q->mean[slot_at(slots, i)];
  }
  if (q->stored == PQN_SPARSE) {
    pqn_fill(q->slots, 0, q->slot_work);
    pqn_design_add(&q->sparse, slots, count, v, q->slot_work, 1);
  } else {
    pqn_fill(q->form->z.rows, 0, q->row_work);
    pqn_design_add(&q->form->z, q->column_work, count, v, q->row_work,
                   q->threads);
  }
  return mean;
}

double pqn_quadratic_try(pqn_quadratic *q, const int *slots, size_t count,
                         const double *change) {
  const double mean = find_image(q, slots, count, change);
  q->tried_total = q->total * mean;
  if (q->stored == PQN_THROUGH_DESIGN)
    return PQN_DISPATCH(weigh)(q->form->z.rows, q->curvature, mean,
                               q->row_work);
  double sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += change[i] * q->slot_work[slot_at(slots, i)];
  return sum - q->tried_total * mean;
}

void pqn_quadratic_accept(pqn_quadratic *q) {
  if (q->stored == PQN_THROUGH_DESIGN) {
    pqn_add_scaled(q->form->z.rows, q->moved, 1, q->row_work, q->moved);
    return;
  }
  pqn_add_scaled(q->slots, q->slope, 1, q->slot_work, q->slope);
  q->moved_total += q->tried_total;
}

void pqn_quadratic_times(const pqn_quadratic *q, const int *slots, size_t count,
                         const double *v, double *out) {
  const double mean = find_image(q, slots, count, v);
  if (q->stored == PQN_THROUGH_DESIGN) {
    PQN_DISPATCH(weigh)(q->form->z.rows, q->curvature, mean, q->row_work);
    pqn_design_cross(&q->form->z, q->column_work, count, q->row_work, out,
                     q->threads);
    return;
  }
  for (size_t i = 0; i < count; i++)
    out[i] = q->slot_work[slots[i]] - q->total * mean * q->mean[slots[i]];
}
