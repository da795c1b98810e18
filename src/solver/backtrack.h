/* Backtracking for a solver that tests its own trial points. The general solver
 * has line_search.h instead, which interpolates, since its loss may be costly.
 */
#ifndef PQN_SOLVER_BACKTRACK_H
#define PQN_SOLVER_BACKTRACK_H

#include <stdbool.h>

/* Armijo's rule: a step must gain this share of the fall that the gradient
 * predicts for it. */
#define PQN_SUFFICIENT 1e-4

/* Tries the step length `first` and then ever shorter ones, the last of which
 * is `least`. Returns the first that `accepts` does, or 0 if there is none. The
 * first cut halves the length, and each later one is twice as deep, so that a
 * step of the wrong order of magnitude costs few trials. */
static inline double pqn_backtrack(bool (*accepts)(void *state, double length),
                                   void *state, double first, double least) {
  double length = first, cut = 1;
  while (length > least) {
    if (accepts(state, length)) return length;
    cut /= 2;
    length *= cut;
  }
  return least > 0 && accepts(state, least) ? least : 0;
}

#endif
