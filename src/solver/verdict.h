/* The last word on a run that is judged by the general residual. Both functions
 * spend a few evaluations, and overwrite all of the run but run->now. Either
 * may find a better point after all: it then returns PQN_RUNNING, and leaves
 * that point as a pqn_stepper does. `start` is the run's first point. */
#ifndef PQN_SOLVER_VERDICT_H
#define PQN_SOLVER_VERDICT_H

#include "solver/run.h"

/* Tries to refute a residual that has passed. */
pqn_status pqn_confirm_convergence(pqn_run *run, const double *start);

/* Says why the method can go no further: converged, stalled, or misled by its
 * gradient. */
pqn_status pqn_explain_stall(pqn_run *run, const double *start);

#endif
