/* Passes over columns of data in which NaN is missing. */
#include "model/covariance/centring.h"

#include <math.h>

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

size_t pqn_next_gap(size_t n, const double *x, size_t first) {
  return PQN_DISPATCH(next_gap)(n, x, first);
}

void pqn_gap_patterns(size_t n, size_t p, const double *x, int *count,
                      double *key) {
  for (size_t j = 0; j < p; j++, x += n) {
    const double mark = sin((double)j + 1);
    for (size_t i = 0; (i = pqn_next_gap(n, x, i)) < n; i++) {
      count[i]++;
      key[i] += mark;
    }
  }
}
