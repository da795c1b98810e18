/* One column's lasso, on a working set of `size` coefficients:
 *
 *   minimise  b' G b / 2 - s' b + sum(bound * |b|),
 *
 * where G is a positive definite submatrix of W. The arrays are scratch memory.
 */
#ifndef PQN_MODEL_GGM_COLUMN_LASSO_H
#define PQN_MODEL_GGM_COLUMN_LASSO_H

#include "solver/quadratic/quadratic.h"

typedef struct {
  size_t size;
  const int *index; /* the rows and columns of W that make G */
  double *beta;     /* b */
  double *gradient; /* G b - s */
  double *bound;    /* finite */

  const pqn_control *control; /* whose time limit ends a large lasso */

  /* Private: G, and the solver. */
  double *gram;
  size_t stride, room;
  pqn_quadratic quadratic;
} pqn_ggm_lasso;

/* An empty lasso that can grow to `most` coefficients. It borrows `index`. */
pqn_ggm_lasso pqn_ggm_new_lasso(size_t most, const int *index,
                                const pqn_control *control);

/* Makes room for G on `size` coefficients. Up to that many, and to LARGE_LASSO,
 * the functions below neither allocate nor poll. */
void pqn_ggm_reserve_lasso(pqn_ggm_lasso *q, size_t size);

/* Gathers G from the symmetric matrix w. The first `kept` indices and their
 * part of w must be as they were at the last call. */
void pqn_ggm_gather(pqn_ggm_lasso *q, size_t kept, const double *w,
                    size_t stride);

/* Or else: sets G to zero, for the caller to fill. Returns it and its stride.
 */
double *pqn_ggm_blank_gram(pqn_ggm_lasso *q, size_t *stride);

/* Adds G b to the gradient, which the caller has set to -s. */
void pqn_ggm_complete_gradient(pqn_ggm_lasso *q);

/* Improves b and its gradient, until the least subgradient has a Euclidean norm
 * of at most `tol` or no progress is made. */
void pqn_ggm_solve_lasso(pqn_ggm_lasso *q, double tol);

#endif
