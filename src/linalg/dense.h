/* Dense matrix products and the Cholesky factorisation, through R's BLAS and
 * LAPACK. Matrices are column-major, with leading dimension ld*. Long calls go
 * panel by panel and poll for interrupts, so none may run in a parallel region.
 */
#ifndef PQN_LINALG_DENSE_H
#define PQN_LINALG_DENSE_H

#include <stdbool.h>
#include <stddef.h>

/* c = alpha op(a) op(b) + beta c, where c is m x n and op(a) is m x k. */
void pqn_gemm(bool transpose_a, bool transpose_b, size_t m, size_t n, size_t k,
              double alpha, const double *a, size_t lda, const double *b,
              size_t ldb, double beta, double *c, size_t ldc);

/* The lower triangle of the n x n matrix c = alpha op(a) op(a)' + beta c, where
 * op(a) is n x k. */
void pqn_syrk(bool transpose, size_t n, size_t k, double alpha, const double *a,
              size_t lda, double beta, double *c, size_t ldc);

/* Copies the lower triangle of the n x n matrix a to the upper. */
void pqn_mirror_lower(size_t n, double *a, size_t lda);

/* Overwrites the lower triangle of a with L, where a = L L'. Returns false if a
 * is not positive definite. */
bool pqn_cholesky(size_t n, double *a, size_t lda);

/* log det(L L') */
double pqn_cholesky_logdet(size_t n, const double *factor, size_t ld);

/* Overwrites the n x k matrix b with the solution of L L' x = b. For one column
 * it calls neither R nor BLAS. */
void pqn_cholesky_solve(size_t n, const double *factor, size_t ld, size_t k,
                        double *b, size_t ldb);

/* Overwrites L with both triangles of the inverse of L L'. */
void pqn_cholesky_invert(size_t n, double *factor, size_t ld);

/* Extends the factor of order n, given the matrix's next `column` of n + 1
 * elements, which it overwrites. Returns false, with the factor unchanged, if
 * the pivot is below the share `least` of the diagonal. */
bool pqn_cholesky_append(size_t n, double *factor, size_t ld, double *column,
                         double least);
/* Takes row and column k out of the matrix. `work` holds n doubles. */
void pqn_cholesky_drop(size_t n, double *factor, size_t ld, size_t k,
                       double *work);

#endif
