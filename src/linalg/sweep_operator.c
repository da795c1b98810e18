/* The sweep operator (Goodnight, 1979). */
#include "linalg/sweep_operator.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"

void pqn_sweep(size_t n, double *a, size_t k, double least) {
  double *pivots = a + k * n;
  const double inverse = 1 / pqn_max(pivots[k], least);
  for (size_t j = 0; j < n; j++) {
    if (j == k) continue;
    double *column = a + j * n;
    pqn_add_scaled(n, column, -pivots[j] * inverse, pivots, column);
    column[k] = pivots[j] * inverse;
  }
  pqn_scale(n, inverse, pivots, pivots);
  pivots[k] = -inverse;
}
