/* Weighted normal equations, with a cached factorisation. */
#include "linalg/normal_system.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

typedef struct {
  size_t n;
  const double *first, *second; /* lower triangles; NULL for the identity */
  double *factor, weight;
} dense_system;

/* The lower triangle of x'x. */
static double *gram(const pqn_design *x) {
  const size_t n = x->columns;
  double *out = pqn_zeros(n * n);
  if (!pqn_design_is_sparse(x)) {
    pqn_syrk(true, n, x->rows, 1, x->values, x->rows, 0, out, n);
    return out;
  }
  double *spread = pqn_zeros(x->rows);
  for (size_t j = 0; j < n; j++) {
    pqn_column_add(pqn_design_column(x, j), 1, spread);
    pqn_design_cross(x, NULL, n, spread, out + j * n, 1);
    pqn_column_add(pqn_design_column(x, j), -1, spread);
    pqn_poll();
  }
  return out;
}

static bool factorise(const dense_system *s, double lift) {
  const size_t n = s->n;
  if (s->second)
    pqn_add_scaled(n * n, s->first, s->weight, s->second, s->factor);
  else
    pqn_copy(n * n, s->first, s->factor);
  for (size_t j = 0; j < n; j++) {
    double *diagonal = s->factor + j + j * n;
    if (!s->second) *diagonal += s->weight;
    *diagonal = *diagonal > 0 ? *diagonal * (1 + lift) : 1;
  }
  return pqn_cholesky(n, s->factor, n);
}

static void solve(void *state, double weight, double *b) {
  dense_system *s = state;
  if (weight != s->weight) {
    s->weight = weight;
    if (!factorise(s, 1e-13) && !factorise(s, 1e-9))
      pqn_fail("The least-squares step cannot be solved; rescale the data.");
  }
  pqn_cholesky_solve(s->n, s->factor, s->n, 1, b, s->n);
}

pqn_normal_system pqn_dense_normal_system(const pqn_design *x,
                                          const pqn_design *a) {
  const size_t n = x->columns;
  dense_system *s = PQN_ALLOC(dense_system, 1);
  *s = (dense_system){n, gram(x), a ? gram(a) : NULL,
                      PQN_ALLOC(double, (n * n)), 0};
  return (pqn_normal_system){solve, s};
}

void pqn_sparse_cholesky_solve(const pqn_design *lower, double *b) {
  const int *start = lower->column_start, *row = lower->row_index;
  const double *values = lower->values;
  for (size_t j = 0; j < lower->columns; j++) {
    /* The reciprocal need not wait for b[j], as a division would. */
    const double z = b[j] *= 1 / values[start[j]];
    for (int k = start[j] + 1; k < start[j + 1]; k++)
      b[row[k]] -= values[k] * z;
  }
  for (size_t j = lower->columns; j-- > 0;) {
    double z = b[j];
    for (int k = start[j + 1] - 1; k > start[j]; k--)
      z -= values[k] * b[row[k]];
    b[j] = z * (1 / values[start[j]]);
  }
}
