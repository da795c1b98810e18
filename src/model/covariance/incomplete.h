/* What EM needs of rows with missing cells. */
#ifndef PQN_MODEL_COVARIANCE_INCOMPLETE_H
#define PQN_MODEL_COVARIANCE_INCOMPLETE_H

#include "model/covariance/covariance.h"

/* The E step, for weights that sum to 1. Overwrites `mean` and the p x p `cov`
 * with the rows' moments, as expected under `mean` and K. Returns the weighted
 * sum of all the terms of pqn_incomplete_correction() except -log det K, or
 * NaN. */
double pqn_incomplete_expect(pqn_incomplete *rows, const double *k,
                             double *mean, double *cov);

#endif
