/* Elimination within a small symmetric matrix. Sweeping on some pivots gives
 *
 *   | A  B |       | -inv(A)     inv(A) B        |
 *   | B' C |  -->  | B' inv(A)   C - B' inv(A) B |. */
#ifndef PQN_LINALG_SWEEP_OPERATOR_H
#define PQN_LINALG_SWEEP_OPERATOR_H

#include <stddef.h>

/* Sweeps the n x n matrix a on pivot k, which counts as at least `least`. It
 * may run inside a parallel region. */
void pqn_sweep(size_t n, double *a, size_t k, double least);

#endif
