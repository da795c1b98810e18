/* Gaussian rows with missing cells: the likelihood of the observed cells, and
 * the mean and covariance that maximise it. These functions poll for
 * interrupts, and their results do not depend on `threads`. */
#ifndef PQN_MODEL_COVARIANCE_INCOMPLETE_H
#define PQN_MODEL_COVARIANCE_INCOMPLETE_H

#include "solver/solver.h"

typedef struct pqn_incomplete pqn_incomplete;

/* x is n x p, with NaN for a missing cell, and is borrowed with its `weights`.
 * Neighbouring rows that lack the same cells share their work, so sort them. */
pqn_incomplete *pqn_incomplete_new(size_t n, size_t p, const double *x,
                                   const double *weights, int threads);

/* Minus twice the log density of a row's observed cells is, up to a constant,
 *
 *   z' K z - log det K + log det K[m, m] - u' solve(K[m, m]) u,
 *
 * where m are the missing cells, z is the row less the mean with zeros at m,
 * and u = K[m, ] z. This is the weighted sum of the last two terms at mean 0,
 * or NaN if some K[m, m] is not positive definite. K is p x p. */
double pqn_incomplete_correction(const pqn_incomplete *rows, const double *k);

/* The E step, for weights that sum to 1. Overwrites `mean` and the p x p `cov`
 * with the rows' moments, as expected under `mean` and K. Returns the weighted
 * sum of all the terms above except -log det K, or NaN. */
double pqn_incomplete_expect(pqn_incomplete *rows, const double *k,
                             double *mean, double *cov);

/* EM for p variables of about mean 0 and variance 1, whose weights sum to 1.
 * The covariance that fills the gaps is shrunk by the share `prior` towards the
 * identity. Writes the expected moments, which are not shrunk. The
 * iterations are E steps, and the optimality is the largest change that one
 * more would make. PQN_UNBOUNDED means that the covariance became singular. */
pqn_progress pqn_em(pqn_incomplete *rows, size_t p, double prior,
                    const pqn_control *control, double *mean, double *cov);

#endif
