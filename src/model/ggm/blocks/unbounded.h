/* Proofs that a Gaussian model has no solution, which is so if no feasible W is
 * positive definite. False means only that no proof was found. */
#ifndef PQN_MODEL_GGM_BLOCKS_UNBOUNDED_H
#define PQN_MODEL_GGM_BLOCKS_UNBOUNDED_H

#include "model/ggm/dense.h"

/* Is W fixed on some group, at a block that is singular to rounding error, or
 * indefinite? `room` holds p x p numbers. */
bool pqn_ggm_has_singular_group(const pqn_ggm_dense *d, double *room);

/* Searches for a semidefinite K along which the objective falls for ever. Each
 * step costs an eigendecomposition, and a semidefinite S takes only one. */
bool pqn_ggm_finds_ray(const pqn_ggm_dense *d, const pqn_control *control);

#endif
