/* Reading the parts of a Gaussian model from R's lists. */
#ifndef PQN_BRIDGE_READ_GGM_H
#define PQN_BRIDGE_READ_GGM_H

#include "bridge/values.h"
#include "model/ggm/ggm.h"

pqn_ggm pqn_read_ggm(SEXP spec);

/* A list of `diagonal`, and of `i`, `j` and `x` for the entries above it. */
pqn_ggm_precision pqn_read_precision(SEXP list);

/* A list that may have `products`, and may have `rows` with their `weights`. */
pqn_ggm_target pqn_read_ggm_target(SEXP list, size_t p);

#endif
