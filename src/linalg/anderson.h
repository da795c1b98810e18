/* Safeguarded Anderson acceleration of an iteration u <- u + residual(u), whose
 * plain steps never lengthen the residual. */
#ifndef PQN_LINALG_ANDERSON_H
#define PQN_LINALG_ANDERSON_H

#include <stdbool.h>
#include <stddef.h>

typedef struct pqn_anderson pqn_anderson;

/* For points of n elements, in scratch memory. */
pqn_anderson *pqn_anderson_new(size_t n);

/* Forgets the past. Call it first, and whenever the iteration changes. */
void pqn_anderson_reset(pqn_anderson *a);

/* Was the latest point an extrapolation that did harm, given the length of its
 * residual? The next step then undoes it. */
bool pqn_anderson_overshot(const pqn_anderson *a, double length);

/* Moves u to the next point, given its residual and that residual's length. */
void pqn_anderson_step(pqn_anderson *a, double *u, const double *residual,
                       double length);

#endif
