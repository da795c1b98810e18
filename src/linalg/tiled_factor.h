/* Factorisations on the vector kernels, for where LAPACK cannot go: on threads,
 * and on matrices so small that calling it costs more than the work. They are
 * also several times faster than the reference LAPACK. */
#ifndef PQN_LINALG_TILED_FACTOR_H
#define PQN_LINALG_TILED_FACTOR_H

#include <stdbool.h>
#include <stddef.h>

/* As pqn_cholesky(), but the upper triangle is left undefined. The result does
 * not depend on `threads`. With none, it does not poll for interrupts, and may
 * run inside a parallel region. */
bool pqn_tiled_cholesky(size_t n, double *a, size_t stride, int threads);

/* Overwrites such a factor with both triangles of the matrix's inverse. */
void pqn_tiled_invert(size_t n, double *a, size_t stride, int threads);

/* Overwrites the symmetric n x n matrix a with its inverse, and returns the log
 * of its determinant; or returns NaN if it is not positive definite. The stride
 * is a multiple of 8, the padding is zero, and `work` holds PQN_PIVOTS columns.
 * It is for matrices that fit in the cache. */
enum { PQN_PIVOTS = 4 };
double pqn_invert_small(size_t n, double *a, size_t stride, double *work);

#endif
