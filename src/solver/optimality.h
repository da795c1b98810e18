/* The general measure of optimality, for a problem with no certificate. */
#ifndef PQN_SOLVER_OPTIMALITY_H
#define PQN_SOLVER_OPTIMALITY_H

#include "solver/barzilai_borwein.h"
#include "solver/run.h"

typedef struct {
  pqn_window steps;  /* inverse curvatures along the recent steps */
  double start_size; /* max(|x|) at the start */
  int passes;        /* successive iterates whose residual was within tol */
} pqn_residual_test;

pqn_residual_test pqn_new_residual_test(const pqn_run *run);

/* Takes note of the step just made. `visible` says whether it changed the
 * objective by more than rounding error. */
void pqn_note_step(pqn_residual_test *test, const pqn_run *run, bool visible);

/* Sets the optimality, step and scale of run->monitor.progress at run->now.
 * Returns true if it passes, subject to verification.h. Overwrites run->spare.
 */
bool pqn_residual_passes(pqn_residual_test *test, pqn_run *run);

/* The same figures for a given step, with the scale that progress holds. Writes
 * the residual vector to d, unless that is NULL. Overwrites run->spare. */
void pqn_measure_residual(pqn_run *run, double step, double *d);

/* The gradient at run->now. One that is estimated is copied to run->spare, and
 * shifted by its own rounding error, with scattered signs, so that it cannot
 * pass by being too coarse to see a gradient. */
const double *pqn_doubted_gradient(pqn_run *run);

#endif
