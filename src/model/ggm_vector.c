/* Sends each operation of ggm_vector.h to the kernel for this processor. */
#include "model/ggm_vector.h"

#include <math.h>

#include "linalg/runtime.h"

#define PQN_KERNEL_FILE "model/ggm_vector_kernels.h"
#include "linalg/each_isa.h"

size_t pqn_ggm_extend_reach(size_t n, const double *x, double *reach) {
  return PQN_DISPATCH(extend_reach)(n, x, reach);
}

void pqn_ggm_pick(size_t n, const double *x, const int *index,
                  const double *factor, double *out) {
  PQN_DISPATCH(pick)(n, x, index, factor, out);
}

size_t pqn_ggm_outside(size_t n, const double *w, const double *centre,
                       const double *bound, double share, int *out) {
  return PQN_DISPATCH(outside)(n, w, centre, bound, share, out);
}

double pqn_ggm_replace(size_t n, const double *x, double *w) {
  return PQN_DISPATCH(replace)(n, x, w);
}

void pqn_ggm_combine(size_t n, const double *a, size_t stride,
                     const int *columns, size_t k, const double *weights,
                     double *out) {
  PQN_DISPATCH(combine)(n, a, stride, columns, k, weights, out);
}

void pqn_ggm_transpose(size_t rows, size_t columns, const double *a,
                       size_t stride, double *out, size_t out_stride) {
  PQN_DISPATCH(transpose)(rows, columns, a, stride, out, out_stride);
}
