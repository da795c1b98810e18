/* Scales a least squares problem, and multiplies by the scaled matrix. Columns
 * of unit length are within a factor sqrt(p) of the best conditioning that any
 * scaling gives (van der Sluis, 1969), and let one threshold serve them all. */
#include "model/nnls/system.h"

#include <math.h>

#include "linalg/cross_products.h"
#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/nnls/tuning.h"

pqn_nnls_system pqn_nnls_plan(const pqn_nnls_problem *problem) {
  const size_t n = problem->x.rows, p = problem->x.columns;
  const bool ridged = pqn_max_abs(p, problem->ridge) > 0;
  pqn_nnls_system s = {
      .problem = problem, .n = n, .p = p, .rows = ridged ? n + p : n};
  const double entries = (double)pqn_design_entries(&problem->x);
  const double room = pqn_max(SMALL_WORKSPACE, 2 * entries);
  const size_t rank = pqn_min_size(s.rows, p);
  s.face_capacity = pqn_min_size(rank, (size_t)sqrt(room));
  if (!problem->gram && (double)s.rows * (double)rank <= room)
    s.basis_capacity = rank;
  s.has_gram = problem->gram || ((double)p * (double)p <= 2 * entries &&
                                 (double)p <= GRAM_COLUMNS_PER_RESPONSE *
                                                  (double)problem->responses);
  return s;
}

/* diag(by) x, or diag(by) x diag(by), in new memory. */
static pqn_design rescaled(const pqn_design *x, const double *by,
                           bool both_sides) {
  double *values = PQN_ALLOC(double, pqn_design_entries(x));
  pqn_design out = *x;
  out.values = values;
  for (size_t j = 0; j < x->columns; j++) {
    const pqn_column column = pqn_design_column(x, j);
    const double factor = both_sides ? by[j] : 1;
    for (size_t e = 0; e < column.count; e++)
      *values++ = column.values[e] * factor *
                  by[column.rows ? (size_t)column.rows[e] : e];
  }
  return out;
}

static double diagonal_entry(pqn_column column, size_t j) {
  if (!column.rows) return column.values[j];
  for (size_t e = 0; e < column.count; e++)
    if ((size_t)column.rows[e] == j) return column.values[e];
  return 0;
}

static double column_length(const pqn_nnls_system *s, size_t j) {
  const pqn_column column = pqn_design_column(&s->x, j);
  const double ridge = s->problem->ridge[j];
  if (s->problem->gram) return sqrt(diagonal_entry(column, j) + ridge);
  const double length = pqn_norm(column.count, column.values);
  return ridge > 0 ? hypot(length, sqrt(ridge)) : length;
}

/* A column of zeros is scaled as the shortest other one, so that it can take up
 * the slack in a sum. */
static void scale_columns(pqn_nnls_system *s) {
  const size_t p = s->p;
  double *length = PQN_ALLOC(double, p), *scale = PQN_ALLOC(double, p);
  /* The far tail of a peak can be so small that underflow has blurred it. */
  const double least = s->problem->gram ? 1e-150 : 1e-290;
  double shortest = INFINITY;
  for (size_t j = 0; j < p; j++) {
    length[j] = column_length(s, j);
    if (length[j] == 0) continue;
    if (!(length[j] < 1e290))
      pqn_fail(
          "Column %.0f of `x` is too large for double precision; rescale it.",
          (double)(j + !s->problem->intercept));
    length[j] = pqn_max(length[j], least);
    shortest = pqn_min(shortest, length[j]);
  }
  if (isinf(shortest)) shortest = 1;
  for (size_t j = 0; j < p; j++) {
    if (length[j] == 0) length[j] = shortest;
    scale[j] = 1 / length[j];
  }
  s->length = length;
  s->scale = scale;
  s->share_unit = shortest;
}

/* Would the products of unscaled columns stay clear of overflow and underflow?
 */
static bool products_are_safe(const pqn_nnls_system *s) {
  return pqn_max_abs(s->p, s->length) < 1e100 &&
         pqn_max_abs(s->p, s->scale) < 1e100;
}

static pqn_design form_gram(const pqn_nnls_system *s, int threads) {
  const size_t p = s->p;
  double *gram = PQN_ALLOC(double, (p * p));
  pqn_cross_products(&s->x, NULL, 0, p, NULL, gram, p, threads);
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < p; i++) gram[i + j * p] *= s->scale[i] * s->scale[j];
  return (pqn_design){.rows = p, .columns = p, .values = gram};
}

static bool is_semidefinite(const pqn_nnls_system *s) {
  const size_t p = s->p;
  if (pqn_max_abs(pqn_design_entries(&s->gram), s->gram.values) >
      1 + GRAM_MARGIN)
    return false;
  if (p > CHECKED_ORDER) return true;
  const void *mark = pqn_mark();
  double *copy = pqn_zeros(p * p);
  for (size_t j = 0; j < p; j++) {
    const int column = (int)j;
    const double one = 1;
    pqn_nnls_gram_add(s, &column, 1, &one, copy + j * p, 1);
    copy[j + j * p] += GRAM_MARGIN;
  }
  const bool definite = pqn_cholesky(p, copy, p);
  pqn_release(mark);
  return definite;
}

void pqn_nnls_prepare(pqn_nnls_system *s, int threads) {
  const pqn_nnls_problem *problem = s->problem;
  s->x = problem->x;
  if (problem->weights) {
    double *root = PQN_ALLOC(double, s->n);
    for (size_t i = 0; i < s->n; i++) root[i] = sqrt(problem->weights[i]);
    s->root_weight = root;
    s->x = rescaled(&problem->x, root, false);
  }
  scale_columns(s);
  if (s->rows > s->n) {
    double *damping = PQN_ALLOC(double, s->p);
    for (size_t j = 0; j < s->p; j++)
      damping[j] = sqrt(problem->ridge[j]) * s->scale[j];
    s->damping = damping;
  }
  if (problem->total) {
    double *share = PQN_ALLOC(double, s->p);
    pqn_scale(s->p, s->share_unit, s->scale, share);
    if (problem->intercept) share[0] = 0;
    s->share = share;
  }
  if (problem->gram) {
    s->gram = rescaled(&problem->x, s->scale, true);
    if (!is_semidefinite(s))
      pqn_fail("`x` is not positive semidefinite, so it is not X'X for any X. "
               "Compute it from complete rows, or add a `ridge`.");
  } else {
    s->has_gram = s->has_gram && products_are_safe(s);
    if (s->has_gram) s->gram = form_gram(s, threads);
  }
}

static size_t chosen(const int *columns, size_t i) {
  return columns ? (size_t)columns[i] : i;
}

void pqn_nnls_add(const pqn_nnls_system *s, const int *columns, size_t k,
                  double a, const double *v, double *out, double *scratch,
                  int threads) {
  for (size_t i = 0; i < k; i++)
    scratch[i] = a * v[i] * s->scale[chosen(columns, i)];
  pqn_design_add(&s->x, columns, k, scratch, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[s->n + j] += a * v[i] * s->damping[j];
  }
}

void pqn_nnls_cross(const pqn_nnls_system *s, const int *columns, size_t k,
                    double a, const double *v, double *out, int threads) {
  pqn_design_cross(&s->x, columns, k, v, out, threads);
  for (size_t i = 0; i < k; i++) out[i] *= a * s->scale[chosen(columns, i)];
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[i] += a * s->damping[j] * v[s->n + j];
  }
}

void pqn_nnls_gram_add(const pqn_nnls_system *s, const int *columns, size_t k,
                       const double *v, double *out, int threads) {
  pqn_design_add(&s->gram, columns, k, v, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[j] += s->damping[j] * s->damping[j] * v[i];
  }
}
