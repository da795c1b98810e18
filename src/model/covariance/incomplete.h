/* What EM needs of rows with missing cells. */
#ifndef PQN_MODEL_COVARIANCE_INCOMPLETE_H
#define PQN_MODEL_COVARIANCE_INCOMPLETE_H

#include "model/covariance/covariance.h"

/* The E step, for weights that sum to 1. Overwrites `mean` and the p x p `cov`
 * with the rows' moments, as expected under `mean` and K. Returns -2 times the
 * weighted log density of the observed cells, plus log det K and a constant; or
 * NaN. */
double pqn_incomplete_expect(pqn_incomplete *rows, const double *k,
                             double *mean, double *cov);

#endif
