/* With e = exp(-|eta|), which cannot overflow,
 *
 *   log(1 + exp(eta)) - y eta = log(1 + e) + (step(eta) - y) eta,
 *
 * where step() is 1 for positive eta and 0 otherwise. Written so, the loss and
 * its slope keep their relative accuracy on rows that are fitted well. */
#include "loss/logistic.h"

#include "linalg/runtime.h"

#define PQN_KERNEL_FILE "loss/logistic_kernels.h"
#include "linalg/each_isa.h"

double pqn_logistic_rows(size_t n, const double *eta, const double *y,
                         const double *weights, double *slope,
                         double *curvature) {
  return PQN_DISPATCH(rows)(n, eta, y, weights, slope, curvature);
}
