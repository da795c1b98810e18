/* Small products and transposes, in tiles that stay in registers. They are
 * serial, call neither R nor BLAS, and allow no aliasing. */
#ifndef PQN_LINALG_TILES_H
#define PQN_LINALG_TILES_H

#include <stdbool.h>
#include <stddef.h>

/* out = sum over t < k of weights[t] * a[, columns[t]], summed in registers.
 * Columns have n rows and start `stride` apart. */
void pqn_combine(size_t n, const double *a, size_t stride, const int *columns,
                 size_t k, const double *weights, double *out);

/* The same, where NULL `columns` means the first k, for `count` sets of k
 * weights, which start `weights_stride` apart. The results start `out_stride`
 * apart. */
void pqn_combine_many(size_t n, const double *a, size_t stride,
                      const int *columns, size_t k, size_t count,
                      const double *weights, size_t weights_stride, double *out,
                      size_t out_stride);

/* A product of a, which is rows x inner, and b, which is inner x columns. The
 * strides lead from one column to the next. */
typedef struct {
  size_t rows, columns, inner;
  const double *a;
  size_t a_stride;
  const int *a_columns; /* NULL, or which columns of a to take */
  const double *b;      /* b[t, j] is b[t * b_step + j * b_stride] */
  size_t b_step, b_stride;
  double *out;
  size_t out_stride;
  bool subtract; /* from `out`, rather than overwrite it? */
} pqn_product;

void pqn_multiply_tiles(const pqn_product *product);

/* out[i + j * out_stride] = a[j + i * stride], for i < rows and j < columns. */
void pqn_transpose(size_t rows, size_t columns, const double *a, size_t stride,
                   double *out, size_t out_stride);

/* Copies `count` columns of the n x n matrix a, from `first`, to the rows of
 * the same numbers. Their own diagonal block is left alone. */
void pqn_mirror_columns(size_t n, size_t first, size_t count, double *a,
                        size_t stride);

#endif
