/* Sets and penalties, from R's description of them. */
#ifndef PQN_BRIDGE_OPERATORS_H
#define PQN_BRIDGE_OPERATORS_H

#include "bridge/values.h"
#include "operator/operator.h"

/* The operator on n variables that a result of combine_operators() describes.
 * `spec` must stay protected while the operator is in use. */
pqn_operator pqn_read_operator(SEXP spec, size_t n);

#endif
