/* The Newton stage of least squares with bounds. It needs only products with
 * the matrix, and memory for a few vectors. It takes no constraint on the sum.
 */
#ifndef PQN_MODEL_NNLS_NEWTON_H
#define PQN_MODEL_NNLS_NEWTON_H

#include "model/nnls/run.h"
#include "solver/quadratic/quadratic.h"

typedef struct {
  pqn_quadratic quadratic;
  const double *diagonal; /* of A'A: p ones */
} pqn_nnls_newton;

pqn_nnls_newton pqn_nnls_new_newton(const pqn_nnls_system *s);

/* Improves the run's point. It gives up once that has cost about `allowance`
 * multiplications without a tenfold gain in optimality, or after some hundreds
 * of steps. */
pqn_nnls_outcome pqn_nnls_newton_solve(pqn_nnls_newton *newton,
                                       pqn_nnls_run *run, double allowance);

#endif
