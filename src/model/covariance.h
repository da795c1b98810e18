/* Covariance and correlation matrices, from n x p data in which NaN is missing.
 * Each function writes both triangles of the p x p `out`, exactly symmetric.
 * A pair with fewer than two rows in common gets NaN. So does the correlation
 * of a pair in which either is constant on those rows. They poll for
 * interrupts, and their results do not depend on `threads`. */
#ifndef PQN_MODEL_COVARIANCE_H
#define PQN_MODEL_COVARIANCE_H

#include <stdbool.h>
#include <stddef.h>

/* Pearson's correlation or, unless `standardize`, the covariance, whose divisor
 * is the number of rows in common. */
void pqn_covariance(size_t n, size_t p, const double *x, bool standardize,
                    int threads, double *out);

/* Kendall's tau-b, or Spearman's rho with each pair's common rows ranked
 * afresh. `ranks` holds numbers from 1 to n, equal for ties, and 0 where
 * missing. */
void pqn_rank_correlation(size_t n, size_t p, const int *ranks, bool kendall,
                          int threads, double *out);

/* How far the finite matrix `a` is from symmetric: the largest difference
 * between an entry and its mirror image, divided by scale[i] * scale[j].
 * `where` gets its offset. */
double pqn_asymmetry(size_t p, const double *a, const double *scale,
                     size_t *where);

/* out = (a + a') / 2 */
void pqn_symmetrise(size_t p, const double *a, double *out);

#endif
