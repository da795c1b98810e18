/* What the values of the loss near run->now show of its smoothness. `lengths`
 * are those of a probe along each coordinate; see probe.h. */
#ifndef PQN_SOLVER_NOISE_H
#define PQN_SOLVER_NOISE_H

#include "solver/run.h"

/* Sets run->noise, unless the user has given it. Returns true if the loss turns
 * out to be much rougher than was thought. */
bool pqn_measure_noise(pqn_run *run, const double *lengths);

/* Does the slope jump at x, as that of abs() does at zero, along the `moving`
 * coordinates? */
bool pqn_has_kink(pqn_run *run, const double *lengths, const bool *moving);

/* Do the values contradict the gradient along d? x + d must be feasible. */
bool pqn_gradient_misleads(pqn_run *run, const double *d);

#endif
