/* The Poisson family, for y >= 0. A row's loss is half its deviance,
 *
 *   exp(eta) - y - y d = y (exp(d) - 1 - d),   where d = eta - log(y).
 *
 * Large counts are fitted with a small d, where the terms cancel; there the
 * last factor comes from its series. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "loss/families.h"

#define PQN_KERNEL_FILE "loss/poisson_kernels.h"
#include "linalg/each_isa.h"

static double rows_loss(size_t n, const double *eta, const double *y,
                        const double *weights, double *derivative,
                        double *curvature) {
  return PQN_DISPATCH(rows)(n, eta, y, weights, derivative, curvature);
}

static double positive(double mean) {
  return pqn_max(mean, DBL_MIN);
}

static double logarithm(double mean) {
  return log(positive(mean));
}

pqn_family pqn_poisson_family(void) {
  return (pqn_family){.rows = rows_loss, .link = logarithm, .unit = positive};
}
