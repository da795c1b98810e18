/* The penalised-quadratic solver. From the point x0 it minimises
 *
 *   g'(x - x0) + (x - x0)' (H + diag(ridge)) (x - x0) / 2 + penalty(x),
 *
 * for any Hessian operator H and any block-separable penalty with bounds. That
 * is a lasso, least squares with bounds, or a step of proximal Newton.
 *
 * Each round has two parts. Coordinate descent finds the face of the solution:
 * which blocks are zero, and which variables are at a bound (Friedman, Hastie
 * and Tibshirani, 2010). Two-metric Newton steps then move the other variables
 * together, which coordinate descent does slowly if they are correlated
 * (Schmidt, Kim and Sra, 2011, sections 11.3 and 11.5.1). */
#ifndef PQN_SOLVER_QUADRATIC_QUADRATIC_H
#define PQN_SOLVER_QUADRATIC_QUADRATIC_H

#include "linalg/hessian.h"
#include "operator/blocks.h"
#include "solver/solver.h"

typedef struct pqn_quadratic_work pqn_quadratic_work;

/* The caller sets the fields above `work`, and may change them between solves.
 */
typedef struct {
  pqn_hessian hessian;
  const double *ridge; /* or NULL */
  bool scaled;         /* is the diagonal near 1, so as to need no scaling? */
  pqn_blocks penalty;
  /* If this has a prox, it stands in for `penalty`, and the certificate says
   * how far a point is from optimal. Such a problem is solved by SPG. */
  pqn_operator op;
  pqn_certificate certificate;

  /* Write x0 and g here, and call pqn_quadratic_restart(). A solve leaves its
   * result in x. The gradient follows it only if H is dense. */
  double *x, *gradient;

  bool exact;     /* factorise a dense H from the start? */
  bool iterative; /* or never do so? */
  bool sweepless; /* is coordinate descent only to move blocks onto the face? */
  double most_work; /* the multiplications that a solve may take; or 0 */
  pqn_routes *routes;
  /* A solve ends when this does. With none it never polls, and if its factor is
   * reserved it may run inside a parallel region. */
  pqn_monitor *monitor;

  pqn_quadratic_work *work;
} pqn_quadratic;

/* A problem with room for so many variables, and for images of so many
 * elements, in scratch memory. A solve may take more memory, for a factor that
 * it keeps. So do not release memory that was taken during a solve. */
pqn_quadratic pqn_new_quadratic(size_t most, size_t most_image);

/* Takes the memory for the factor of up to n variables now. */
void pqn_quadratic_reserve(const pqn_quadratic *q, size_t n);

/* Adds H x0 to the gradient, for a caller who knows it at zero. */
void pqn_quadratic_add_product(const pqn_quadratic *q);

/* Call this after writing a new x0 and g. */
void pqn_quadratic_restart(const pqn_quadratic *q);

/* Call this when H or the ridge has changed, unless it only gained variables.
 */
void pqn_quadratic_forget(const pqn_quadratic *q);

/* The largest violation of the KKT conditions at x0. */
double pqn_quadratic_violation(const pqn_quadratic *q);

/* Improves x until no block violates its KKT conditions by more than
 * `tolerance`, or for so many rounds, or until rounding error prevents it.
 * Returns the multiplications that it took. */
double pqn_solve_quadratic(const pqn_quadratic *q, double tolerance,
                           size_t rounds);

/* Moves x to another point, and makes `gradient` that at the new x. */
void pqn_quadratic_move(const pqn_quadratic *q, const double *to);

#endif
