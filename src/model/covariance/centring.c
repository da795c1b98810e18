/* Passes over columns of data in which NaN is missing. */
#include "model/covariance/centring.h"

#include <math.h>
#include <stdlib.h>

#include "linalg/runtime.h"
#include "model/covariance/covariance.h"

#define PQN_KERNEL_FILE "model/covariance/centring_kernels.h"
#include "linalg/each_isa.h"

/* Subtracting an observed value first leaves a constant column exactly zero. */
pqn_centring pqn_centre_column(size_t n, const double *x, const double *weights,
                               double *z) {
  double origin = NAN;
  for (size_t i = 0; i < n && isnan(origin); i++) origin = x[i];
  pqn_centring c = PQN_DISPATCH(sums)(n, x, weights, origin);
  const double shift = c.mean / c.mass;
  PQN_DISPATCH(centre)(n, x, origin, shift, 1, z);
  c.mean = origin + shift;
  return c;
}

void pqn_standardise_column(size_t n, const double *x, double centre,
                            double scale, double *z) {
  PQN_DISPATCH(centre)(n, x, centre, 0, 1 / scale, z);
}

void pqn_column_range(size_t n, const double *x, double *ends) {
  PQN_DISPATCH(range)(n, x, ends);
}

size_t pqn_next_missing(size_t n, const double *x, size_t first) {
  return PQN_DISPATCH(next_missing)(n, x, first);
}

static int by_key(const void *left, const void *right) {
  const pqn_incomplete_row *a = left, *b = right;
  if (a->key != b->key) return a->key < b->key ? -1 : 1;
  return a->number - b->number;
}

const pqn_incomplete_row *pqn_incomplete_rows(size_t n, size_t p,
                                              const double *x, size_t *count) {
  pqn_incomplete_row *row = PQN_ALLOC_ZEROS(pqn_incomplete_row, n);
  for (size_t j = 0; j < p; j++, x += n) {
    const double mark = sin((double)j + 1);
    for (size_t i = 0; (i = pqn_next_missing(n, x, i)) < n; i++) {
      row[i].missing++;
      row[i].key += mark;
    }
  }
  *count = 0;
  for (size_t i = 0; i < n; i++)
    if (row[i].missing > 0)
      row[(*count)++] =
          (pqn_incomplete_row){row[i].key, (int)i, row[i].missing};
  qsort(row, *count, sizeof *row, by_key);
  return row;
}
