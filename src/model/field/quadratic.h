/* A field's problem on one graph, as the shared solvers take it. */
#ifndef PQN_MODEL_FIELD_QUADRATIC_H
#define PQN_MODEL_FIELD_QUADRATIC_H

#include "model/field/space.h"
#include "solver/restricted.h"

/* What Newton's method needs for a problem on the penalty's space, whose point
 * is x. It has no functions if that method cannot be used. It takes scratch
 * memory when it first runs. */
pqn_newton_model pqn_mrf_newton_model(const pqn_mrf_penalty *penalty,
                                      const double *x);

#endif
