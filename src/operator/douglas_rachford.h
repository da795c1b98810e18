/* The Douglas-Rachford iteration for the sum of two operators, accelerated and
 * with an adaptive step. The caller owns the loop and decides when to stop:
 *
 *   fill dr.u; pqn_dr_start(&dr, step);
 *   while (not done) pqn_dr_advance(&dr);
 */
#ifndef PQN_OPERATOR_DOUGLAS_RACHFORD_H
#define PQN_OPERATOR_DOUGLAS_RACHFORD_H

#include "linalg/anderson.h"
#include "operator/operator.h"

typedef struct {
  pqn_operator first, second;
  size_t n;
  double relax; /* in (0, 2]; 2 is Peaceman-Rachford */
  double step;
  size_t iterations;

  /* p is first's prox of u, so (u - p) / step is a subgradient of `first` at p.
   * q is second's prox of 2 p - u. They solve the problem once they agree. */
  double *u, *p, *q;
  double *residual, distance; /* q - p, and its length */

  /* How far the residual moved between the last two reviews of the step,
   * relative to its length. It is infinite except in an iteration that follows
   * a review. */
  double drift;

  double first_step;
  size_t next_review;
  double *old_p, *old_dual, *old_residual; /* at the last review */
  double *work, *more_work;
  pqn_anderson *anderson;
} pqn_dr;

pqn_dr pqn_dr_new(pqn_operator first, pqn_operator second, double relax);

/* Each of these leaves p, q and the residual in step with u. */
void pqn_dr_start(pqn_dr *dr, double step);
void pqn_dr_advance(pqn_dr *dr);

/* Does the residual separate the two operators' domains? This costs a prox of
 * each. Distances below about 1e-5 of the iterates' size cannot be told from
 * slowness. */
bool pqn_dr_disjoint(const pqn_dr *dr);

#endif
