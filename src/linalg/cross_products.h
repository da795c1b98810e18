/* Weighted inner products among chosen columns of a design matrix. */
#ifndef PQN_LINALG_CROSS_PRODUCTS_H
#define PQN_LINALG_CROSS_PRODUCTS_H

#include "linalg/design.h"

/* Extends the Gram matrix of the first `known` of k chosen columns to all k:
 * out[i + j * ld] = sum(weights * x[, columns[i]] * x[, columns[j]]), in both
 * triangles. NULL `columns` means the first k, and NULL `weights` means ones.
 * The result does not depend on `threads`. It polls for interrupts. */
void pqn_cross_products(const pqn_design *x, const int *columns, size_t known,
                        size_t k, const double *weights, double *out, size_t ld,
                        int threads);

/* For a sparse x: the products of two entries in one row, of which X'X is made.
 */
double pqn_row_products(const pqn_design *x);

/* The whole of that matrix for a sparse x with under 2^31 such products, in
 * scratch memory. Its columns' rows are in no order. */
pqn_design pqn_sparse_cross_products(const pqn_design *x, const int *columns,
                                     size_t k, const double *weights);

#endif
