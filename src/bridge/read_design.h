/* Reading a design matrix from R. */
#ifndef PQN_BRIDGE_READ_DESIGN_H
#define PQN_BRIDGE_READ_DESIGN_H

#include "bridge/values.h"
#include "linalg/design.h"

/* Borrows the arrays of a double matrix or a dgCMatrix, after checking their
 * shape and indices. */
pqn_design pqn_read_design(SEXP x, const char *name);

#endif
