/* Projections onto the simplex and the L1 ball, and the threshold behind them.
 * These allocate nothing and call no R, so they may run in a parallel region.
 * x is finite, `scratch` has n elements, and `out` may be the same array as x.
 */
#ifndef PQN_OPERATOR_THRESHOLD_H
#define PQN_OPERATOR_THRESHOLD_H

#include <stddef.h>

/* The threshold is base + rest. It is kept in two parts so that
 * (x - base) - rest is accurate however large x is. */
typedef struct {
  double base, rest;
  size_t active; /* how many elements reach it */
} pqn_threshold;

/* The least t >= 0 with sum(max(|x| - t, 0)) <= radius, which may be infinite.
 * It is all zero, `active` too, if x is in the ball already. */
pqn_threshold pqn_l1_threshold(size_t n, const double *x, double radius,
                               double *scratch);

/* For n >= 1 and total >= 0. */
void pqn_project_simplex(size_t n, const double *x, double total,
                         double *scratch, double *out);
void pqn_project_l1_ball(size_t n, const double *x, double radius,
                         double *scratch, double *out);

#endif
