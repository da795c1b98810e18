/* Losses of a linear model: sums over rows of a function of eta = x b. They
 * borrow x, and the x->rows elements of y. */
#ifndef PQN_LOSS_LINEAR_H
#define PQN_LOSS_LINEAR_H

#include "linalg/design.h"
#include "loss/loss.h"

/* Returns the sum over n rows, each times its weight. Writes each term's first
 * derivative in eta to `derivative`, and its second to `curvature`. `weights`
 * and `curvature` may be NULL, and `derivative` may be the same array as eta.
 * It is serial, and may run inside a parallel region. */
typedef double pqn_row_loss(size_t n, const double *eta, const double *y,
                            const double *weights, double *derivative,
                            double *curvature);

/* A family of generalised linear models. A file of this folder adds one by
 * defining `pqn_family pqn_<name>_family(void)`; families.h lists them. */
typedef struct {
  pqn_row_loss *rows;
  /* The eta that fits responses of this mean best. It is finite. */
  double (*link)(double mean);
  /* The size of the loss at that mean, if it grows with y; or else NULL. */
  double (*unit)(double mean);
  /* Is the loss squared error? Then one Hessian serves every fit, there is
   * always a finite minimum, and y may be centred and scaled. */
  bool quadratic;
} pqn_family;

pqn_loss pqn_linear_loss(const pqn_design *x, const double *y,
                         pqn_row_loss *rows, int threads);

#endif
