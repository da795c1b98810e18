/* Sends each operation of scan.h to the kernel for this processor. */
#include "model/ggm/scan.h"

#include <math.h>

#include "linalg/runtime.h"

/* The arguments of pqn_ggm_combine_many() that all its tiles share. */
typedef struct {
  size_t stride;
  const int *columns;
  size_t k, weights_stride, out_stride;
} combination;

#define PQN_KERNEL_FILE "model/ggm/scan_kernels.h"
#include "linalg/each_isa.h"

size_t pqn_ggm_extend_reach(size_t n, const double *x, double *reach) {
  return PQN_DISPATCH(extend_reach)(n, x, reach);
}

void pqn_ggm_pick(size_t n, const double *x, const int *index,
                  const double *factor, double *out) {
  PQN_DISPATCH(pick)(n, x, index, factor, out);
}

void pqn_ggm_clip(size_t n, const double *x, double level, double *out) {
  PQN_DISPATCH(clip)(n, x, level, out);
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

void pqn_ggm_combine_many(size_t n, const double *a, size_t stride,
                          const int *columns, size_t k, size_t count,
                          const double *weights, size_t weights_stride,
                          double *out, size_t out_stride) {
  const combination job = {stride, columns, k, weights_stride, out_stride};
  PQN_DISPATCH(combine_many)(&job, n, count, a, weights, out);
}

void pqn_ggm_transpose(size_t rows, size_t columns, const double *a,
                       size_t stride, double *out, size_t out_stride) {
  PQN_DISPATCH(transpose)(rows, columns, a, stride, out, out_stride);
}

void pqn_ggm_mirror_columns(size_t n, size_t first, size_t count, double *a,
                            size_t stride) {
  const size_t end = first + count;
  const double *columns = a + first * stride;
  pqn_ggm_transpose(count, first, columns, stride, a + first, stride);
  if (end < n)
    pqn_ggm_transpose(count, n - end, columns + end, stride,
                      a + first + end * stride, stride);
}
