/* Least squares with bounds. For each column y of the response, minimises
 *
 *   (sum_i w_i (y_i - x_i'b)^2 + sum_j ridge_j b_j^2) / 2
 *
 * over lower <= b <= upper and, optionally, sum_j b_j = total. */
#ifndef PQN_MODEL_NNLS_NNLS_H
#define PQN_MODEL_NNLS_NNLS_H

#include "linalg/design.h"
#include "solver/solver.h"

/* All arrays are borrowed. x is n x p. The constraints must be feasible. */
typedef struct {
  pqn_design x;
  const double *y; /* n x responses */
  size_t responses;
  bool gram;                   /* x and y are X'X and X'y, so that n = p */
  bool intercept;              /* the first coefficient stays out of the sum */
  const double *weights;       /* n, or NULL */
  const double *ridge;         /* p */
  const double *lower, *upper; /* p */
  const double *total;         /* one for each response, or NULL */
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
