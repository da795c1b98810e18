/* The Gaussian family. A row's loss is (eta - y)^2 / 2. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/families.h"

enum { BLOCK = 512 };

static double rows_loss(size_t n, const double *eta, const double *y,
                        const double *weights, double *derivative,
                        double *curvature) {
  double residual[BLOCK], sum = 0;
  for (size_t first = 0; first < n; first += BLOCK) {
    const size_t rows = pqn_min_size(BLOCK, n - first);
    pqn_add_scaled(rows, eta + first, -1, y + first, residual);
    if (weights)
      pqn_multiply(rows, weights + first, residual, derivative + first);
    else
      pqn_copy(rows, residual, derivative + first);
    sum += pqn_dot(rows, residual, derivative + first);
  }
  if (curvature && weights) pqn_copy(n, weights, curvature);
  if (curvature && !weights) pqn_fill(n, 1, curvature);
  return sum / 2;
}

static double identity(double mean) {
  return mean;
}

pqn_family pqn_gaussian_family(void) {
  return (pqn_family){.rows = rows_loss, .link = identity, .quadratic = true};
}
