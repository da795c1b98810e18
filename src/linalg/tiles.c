/* Sends each operation of tiles.h to the kernel for this processor. */
#include "linalg/tiles.h"

#define PQN_KERNEL_FILE "linalg/tiles_kernels.h"
#include "linalg/each_isa.h"

void pqn_combine(size_t n, const double *a, size_t stride, const int *columns,
                 size_t k, const double *weights, double *out) {
  PQN_DISPATCH(combine)(n, a, stride, columns, k, weights, out);
}

void pqn_combine_many(size_t n, const double *a, size_t stride,
                      const int *columns, size_t k, size_t count,
                      const double *weights, size_t weights_stride, double *out,
                      size_t out_stride) {
  pqn_multiply_tiles(&(pqn_product){n, count, k, a, stride, columns, weights, 1,
                                    weights_stride, out, out_stride, false});
}

void pqn_multiply_tiles(const pqn_product *product) {
  PQN_DISPATCH(multiply)(product);
}

void pqn_transpose(size_t rows, size_t columns, const double *a, size_t stride,
                   double *out, size_t out_stride) {
  PQN_DISPATCH(transpose)(rows, columns, a, stride, out, out_stride);
}

void pqn_mirror_columns(size_t n, size_t first, size_t count, double *a,
                        size_t stride) {
  const size_t end = first + count;
  const double *columns = a + first * stride;
  pqn_transpose(count, first, columns, stride, a + first, stride);
  if (end < n)
    pqn_transpose(count, n - end, columns + end, stride,
                  a + first + end * stride, stride);
}
