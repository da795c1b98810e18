/* Penalised generalised linear models, along a path. */
#ifndef PQN_MODEL_LASSO_LASSO_H
#define PQN_MODEL_LASSO_LASSO_H

#include "loss/linear.h"
#include "operator/groups.h"
#include "solver/control.h"

/* Minimises the weighted mean loss of offset + b0 + x b, plus lambda times the
 * sum over groups of penalty[g] * (alpha r + (1 - alpha) r^2 / 2), for b within
 * the bounds. r is |s b[g]|, where s is each column's standard deviation if
 * `standardize`, or else 1. As in glmnet, a Gaussian fit divides r^2 by the
 * response's standard deviation, so that its solution scales with y. */
typedef struct {
  pqn_design x;
  size_t n;        /* the rows to fit, which y, weights and offset describe */
  const int *rows; /* their rising numbers in x, from 1; or NULL for all */
  pqn_family family;
  const double *y;       /* with a mean inside the family's range */
  const double *weights; /* positive, and they sum to 1 */
  pqn_groups groups;     /* a column in no group has the coefficient 0 */
  const double *penalty; /* finite, one per group */
  const double *lower, *upper;
  const double *offset; /* or NULL */
  double alpha;         /* from 0 to 1 */
  bool intercept, standardize;
} pqn_lasso_problem;

/* The solver's state. It lives in scratch memory and takes more as it goes, so
 * do not pqn_release() during its life. */
typedef struct pqn_lasso pqn_lasso;

/* Starts a path of about `length` penalties at the fit for an infinite one.
 * The arguments must outlive the result. */
pqn_lasso *pqn_new_lasso(const pqn_lasso_problem *problem, size_t length,
                         const pqn_control *control);

/* The least penalty at which that first fit is still the solution, or
 * would be if a smaller alpha were LEAST_ALPHA. */
double pqn_lasso_largest(const pqn_lasso *lasso);

/* Moves to the solution for `lambda`, which should be below the last. The
 * status is PQN_SEPARATED if unpenalised columns separate the classes. */
pqn_progress pqn_lasso_fit(pqn_lasso *lasso, double lambda);

/* The weighted mean loss of the present fit. */
double pqn_lasso_loss(const pqn_lasso *lasso);

/* Writes the present fit's non-zero coefficients and their columns, in the
 * problem's own units, and returns how many there are. */
size_t pqn_lasso_coefficients(const pqn_lasso *lasso,
                              const pqn_lasso_problem *problem, int *columns,
                              double *values, double *intercept);

#endif
