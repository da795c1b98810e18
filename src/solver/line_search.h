/* Backtracking from run->now along a curve of feasible points. */
#ifndef PQN_SOLVER_LINE_SEARCH_H
#define PQN_SOLVER_LINE_SEARCH_H

#include "solver/run.h"

typedef struct {
  /* Writes the point at `length`, and returns the first-order change in the
   * objective. A change that is not negative rules the point out. */
  double (*point)(void *state, pqn_run *run, double length, double *out);
  void *state;
  bool straight;   /* backtrack along the segment to the first usable point */
  bool extendable; /* lengths beyond the first may be tried */
  double slack;    /* how far the objective may rise; 0 for a monotone search */
} pqn_curve;

/* Starts at *length, and sets it to the length accepted. Leaves the point and
 * returns its status as a pqn_stepper does; PQN_STALLED if there is none. */
pqn_status pqn_line_search(pqn_run *run, const pqn_curve *curve,
                           double *length);

/* The projection arc, prox(x - length * gradient, length). It has no state. */
double pqn_gradient_arc(void *state, pqn_run *run, double length, double *out);

/* Is the search straight, given the method's own preference? */
bool pqn_is_straight(const pqn_control *control, bool preference);

#endif
