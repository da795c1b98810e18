/* The subproblem of a proximal Newton step from x = run->now.x:
 *
 *   minimise over z   gradient'(z - x) + (z - x)'B(z - x) / (2 length) + h(z).
 */
#ifndef PQN_SOLVER_SUBPROBLEM_H
#define PQN_SOLVER_SUBPROBLEM_H

#include "solver/dense_model.h"

typedef struct {
  const pqn_metric *metric;
  size_t max_iter;
  double gradient_step;   /* the inverse of a typical curvature of B */
  double first_residual;  /* of the run's first subproblem; 0 until then */
  double *work;           /* PQN_SUBPROBLEM_VECTORS * n doubles */
  pqn_dense_model *dense; /* takes over from slow gradient steps; or NULL */

  /* A set that does not bind leaves the model's own minimiser as the answer.
   * Each try that fails doubles the wait for the next. */
  const double *ones; /* n of them; NULL if it is never to be tried */
  size_t failures, wait;
  bool interior; /* did the last solve end that way? */
} pqn_subproblem;

enum { PQN_SUBPROBLEM_VECTORS = 5 };

/* Writes an approximate solution, which is x or a result of the prox. Returns
 * an upper bound on gradient'(z - x) + h(z) - h(x). It has the form of
 * pqn_curve's point(), with a pqn_subproblem as its state. */
double pqn_solve_subproblem(void *state, pqn_run *run, double length,
                            double *out);

#endif
