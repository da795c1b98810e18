/* The binomial family, for y in [0, 1]. With e = exp(-|eta|), which cannot
 * overflow, a row's loss is
 *
 *   log(1 + exp(eta)) - y eta = log(1 + e) + (step(eta) - y) eta,
 *
 * where step() is 1 for positive eta and 0 otherwise. Written so, the loss and
 * its derivative keep their relative accuracy on rows that are fitted well. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "loss/families.h"

#define PQN_KERNEL_FILE "loss/logistic_kernels.h"
#include "linalg/each_isa.h"

static double rows_loss(size_t n, const double *eta, const double *y,
                        const double *weights, double *derivative,
                        double *curvature) {
  return PQN_DISPATCH(rows)(n, eta, y, weights, derivative, curvature);
}

static double logit(double mean) {
  return log(pqn_max(mean, DBL_MIN) / pqn_max(1 - mean, DBL_EPSILON));
}

pqn_family pqn_binomial_family(void) {
  return (pqn_family){.rows = rows_loss, .link = logit};
}
