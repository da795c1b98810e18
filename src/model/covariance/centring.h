/* Finding the missing cells in a column. */
#ifndef PQN_MODEL_COVARIANCE_CENTRING_H
#define PQN_MODEL_COVARIANCE_CENTRING_H

#include <stddef.h>

/* The first i, from `first` on, at which x is NaN; or n. */
size_t pqn_next_missing(size_t n, const double *x, size_t first);

#endif
