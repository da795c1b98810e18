/* A run may change its units, so that the curvature is alike along every
 * coordinate. Its loss and operator are then views of the user's, in which x is
 * divided by run->units. The methods need know nothing of this. The units are
 * powers of two, so bounds, zeros and ties survive exactly. */
#ifndef PQN_SOLVER_UNITS_H
#define PQN_SOLVER_UNITS_H

#include "solver/run.h"

/* Makes `lengths`, such as those of probes, about equal, if they are far from
 * that and the operator allows it. It converts run->now and `lengths`, and
 * writes the factor that each coordinate was divided by. Whatever else holds
 * points of the run is out of date if it returns true. */
bool pqn_change_units(pqn_run *run, double *lengths, double *factors);

/* Converts run->now to the user's units; `out` has its own arrays. */
void pqn_user_point(const pqn_run *run, pqn_point *out);

/* Improves `lengths` until probes of that size along all coordinates at once
 * change each element of the gradient alike. It takes a few gradients, whatever
 * the size. Returns the curvature in units of `lengths`, or 0 if it found none.
 */
double pqn_equilibrate(pqn_run *run, double *lengths);

#endif
