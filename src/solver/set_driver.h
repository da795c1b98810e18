/* The working-set driver, for a penalty that keeps most of its blocks at zero.
 * It admits some blocks to the set, solves the problem on those, checks the KKT
 * conditions of all the others, and starts again with any that violate them. */
#ifndef PQN_SOLVER_SET_DRIVER_H
#define PQN_SOLVER_SET_DRIVER_H

#include "solver/restricted.h"
#include "solver/working_set.h"

/* Each round calls the three functions in turn. */
typedef struct {
  void *state;
  pqn_working_set *set;
  size_t least_growth;        /* see pqn_working_set_grow() */
  pqn_solve_history *history; /* NULL if Newton's method never runs */

  /* Offers the set the blocks that violate their KKT conditions. In the `first`
   * round it may also offer those that are expected to. */
  void (*offer)(void *state, bool first);
  /* States the problem on the set as it now is. */
  pqn_restricted (*restrict_to_set)(void *state, bool first);
  /* Takes the result back, and sets the monitor's optimality to the KKT
   * residual of all the blocks. */
  void (*check)(void *state, const pqn_restricted *solved);
} pqn_set_problem;

/* Goes on until that residual meets the target, or no longer improves, or the
 * monitor ends the run. The final status is left to the caller. */
void pqn_solve_on_working_sets(const pqn_set_problem *problem, double target,
                               pqn_monitor *monitor);

#endif
