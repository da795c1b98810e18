/* The fused and gathered kernels of the Gaussian solvers. They are
 * serial, call neither R nor BLAS, and allow no aliasing. */
#ifndef PQN_MODEL_GGM_SCAN_H
#define PQN_MODEL_GGM_SCAN_H

#include <stddef.h>

/* Raises each non-negative reach[i] to |x[i]|, and returns the index of the
 * first largest. */
size_t pqn_ggm_extend_reach(size_t n, const double *x, double *reach);

/* out[i] = x[index[i]] * factor[i] */
void pqn_ggm_pick(size_t n, const double *x, const int *index,
                  const double *factor, double *out);

/* out = x clipped to [-level, level]. `out` may be x. */
void pqn_ggm_clip(size_t n, const double *x, double level, double *out);

/* Lists the i with |w[i] - centre[i]| > share * bound[i], and returns their
 * number. `out` has room for n. */
size_t pqn_ggm_outside(size_t n, const double *w, const double *centre,
                       const double *bound, double share, int *out);

/* Copies x to w, and returns the squared distance that w moved. Values that are
 * nearly subnormal, and so slow, become zero. */
double pqn_ggm_replace(size_t n, const double *x, double *w);

/* out = sum over t < k of weights[t] * a[, columns[t]], summed in registers.
 * Columns have n rows and start `stride` apart. */
void pqn_ggm_combine(size_t n, const double *a, size_t stride,
                     const int *columns, size_t k, const double *weights,
                     double *out);

/* The same for `count` sets of k weights, which start `weights_stride` apart.
 * The results start `out_stride` apart, and n is a multiple of 8. */
void pqn_ggm_combine_many(size_t n, const double *a, size_t stride,
                          const int *columns, size_t k, size_t count,
                          const double *weights, size_t weights_stride,
                          double *out, size_t out_stride);

/* out[i + j * out_stride] = a[j + i * stride], for i < rows and j < columns. */
void pqn_ggm_transpose(size_t rows, size_t columns, const double *a,
                       size_t stride, double *out, size_t out_stride);

/* Copies `count` columns of the n x n matrix a, from `first`, to the rows of
 * the same numbers. Their own diagonal block is left alone. */
void pqn_ggm_mirror_columns(size_t n, size_t first, size_t count, double *a,
                            size_t stride);

#endif
