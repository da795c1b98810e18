/* Penalised least squares and logistic regression, along a path. */
#ifndef PQN_MODEL_LASSO_LASSO_H
#define PQN_MODEL_LASSO_LASSO_H

#include "model/lasso/standard_form.h"
#include "solver/solver.h"

/* The solver's state. It lives in scratch memory and takes more as it goes, so
 * do not pqn_release() during its life. */
typedef struct pqn_lasso pqn_lasso;

/* Starts a path of about `length` penalties at the fit for an infinite one.
 * The arguments must outlive the result. */
pqn_lasso *pqn_new_lasso(const pqn_lasso_problem *problem, size_t length,
                         const pqn_control *control);

/* The least penalty at which that first fit is still the solution. */
double pqn_lasso_largest(const pqn_lasso *lasso);

/* Moves to the solution for `lambda`, which should be below the last. The
 * status is PQN_UNBOUNDED if unpenalised columns separate the classes. */
pqn_progress pqn_lasso_fit(pqn_lasso *lasso, double lambda);

/* The weighted mean loss of the present fit. */
double pqn_lasso_loss(const pqn_lasso *lasso);

/* Writes the present fit's non-zero coefficients and their columns, in the
 * problem's own units, and returns how many there are. */
size_t pqn_lasso_coefficients(const pqn_lasso *lasso,
                              const pqn_lasso_problem *problem, int *columns,
                              double *values, double *intercept);

#endif
