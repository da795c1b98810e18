/* Reading rows of data, for the covariances of their columns. */
#ifndef PQN_BRIDGE_READ_PAIRS_H
#define PQN_BRIDGE_READ_PAIRS_H

#include "bridge/values.h"
#include "model/covariance/covariance.h"

/* The field `weights`, or NULL, on a scale at which products of four are safe.
 */
const double *pqn_read_row_weights(SEXP settings, size_t n);

/* A list of the matrix `data`, its `weights`, `standardize` and `threads`. */
const pqn_pearson *pqn_read_pearson(SEXP list, size_t *p);

#endif
