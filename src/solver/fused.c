/* Sends each fused pass to the kernel for this processor. */
#include "solver/fused.h"

#include <math.h>

#define PQN_KERNEL_FILE "solver/fused_kernels.h"
#include "linalg/each_isa.h"

pqn_secant pqn_secant_of(size_t n, const double *s, const double *y) {
  return PQN_DISPATCH(secant)(n, s, y);
}

pqn_secant pqn_difference(size_t n, const double *x0, const double *x1,
                          const double *g0, const double *g1, double *s,
                          double *y) {
  return PQN_DISPATCH(difference)(n, x0, x1, g0, g1, s, y);
}

pqn_move pqn_move_to(size_t n, const double *x, const double *to,
                     const double *g, double *d) {
  return PQN_DISPATCH(move_to)(n, x, to, g, d);
}

double pqn_relative_size(size_t n, const double *d, const double *x,
                         double scale) {
  return PQN_DISPATCH(relative_size)(n, d, x, scale);
}

double pqn_separable_residual(const pqn_operator *op, const double *x,
                              const double *g, double step, double scale,
                              double *d) {
  return PQN_DISPATCH(separable_residual)(op, x, g, step, scale, d);
}

void pqn_classify(const pqn_operator *op, const double *x, const double *g,
                  double step, double *subgradient, double *free) {
  PQN_DISPATCH(classify)(op, x, g, step, subgradient, free);
}

pqn_clipping pqn_two_metric_point(const pqn_operator *op, const double *x,
                                  const double *g, const double *free,
                                  const double *newton, double step,
                                  double length, double *out) {
  return PQN_DISPATCH(two_metric_point)(op, x, g, free, newton, step, length,
                                        out);
}
