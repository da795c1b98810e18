/* Small products and transposes, in tiles that stay in registers. They are
 * serial, call neither R nor BLAS, and allow no aliasing. */
#ifndef PQN_LINALG_TILES_H
#define PQN_LINALG_TILES_H

#include <stddef.h>

/* out = sum over t < k of weights[t] * a[, columns[t]], summed in registers.
 * Columns have n rows and start `stride` apart. */
void pqn_combine(size_t n, const double *a, size_t stride, const int *columns,
                 size_t k, const double *weights, double *out);

/* The same for `count` sets of k weights, which start `weights_stride` apart.
 * The results start `out_stride` apart, and n is a multiple of 8. */
void pqn_combine_many(size_t n, const double *a, size_t stride,
                      const int *columns, size_t k, size_t count,
                      const double *weights, size_t weights_stride, double *out,
                      size_t out_stride);

/* out[i + j * out_stride] = a[j + i * stride], for i < rows and j < columns. */
void pqn_transpose(size_t rows, size_t columns, const double *a, size_t stride,
                   double *out, size_t out_stride);

/* Copies `count` columns of the n x n matrix a, from `first`, to the rows of
 * the same numbers. Their own diagonal block is left alone. */
void pqn_mirror_columns(size_t n, size_t first, size_t count, double *a,
                        size_t stride);

#endif
