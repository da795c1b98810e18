/* Least squares with bounds. For each column y of the response, minimises
 *
 *   (sum_i w_i (y_i - x_i'b)^2 + sum_j ridge_j b_j^2) / 2
 *
 * over lower <= b <= upper and, optionally, least <= sum_j b_j <= most. */
#ifndef PQN_MODEL_NNLS_NNLS_H
#define PQN_MODEL_NNLS_NNLS_H

#include "linalg/design.h"
#include "solver/solver.h"

/* All arrays are borrowed. x is n x p. The constraints must be feasible. */
typedef struct {
  pqn_design x;
  pqn_design y;    /* n x responses */
  bool gram;       /* x and y are X'X and X'y, so that n = p; y is dense */
  bool intercept;  /* the first coefficient stays out of the sum */
  bool incomplete; /* y may hold NaN, which has weight 0 */
  const double *weights;       /* n, or NULL */
  const double *each_weights;  /* n x responses, in their place; or NULL */
  const double *ridge;         /* p */
  const double *lower, *upper; /* p */
  const double *least, *most;  /* one for each response, or both NULL */
  const double *start;         /* p x responses, or NULL */
} pqn_nnls_problem;

/* The caller's arrays, each with one element or column for each response. */
typedef struct {
  double *coefficients; /* p rows */
  double *residuals;    /* n rows, unweighted; or NULL, as for Gram input */
  double *deviance;     /* weighted; NULL for Gram input */
  double *value;        /* for Gram input, without the constant y'y / 2 */
  double *optimality;
  double *iterations;
  pqn_status *status;
} pqn_nnls_result;

/* A bound on the scratch memory that pqn_nnls_solve() takes. */
double pqn_nnls_bytes(const pqn_nnls_problem *problem, int threads);

/* Fills `result`. Coefficients are feasible whatever the status, and not finite
 * only if they overflow. The limits on iterations and evaluations apply to each
 * response. */
void pqn_nnls_solve(const pqn_nnls_problem *problem, const pqn_control *control,
                    const pqn_nnls_result *result);

#endif
