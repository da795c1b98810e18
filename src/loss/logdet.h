/* -log det(S + W), the negated dual of the graphical lasso. */
#ifndef PQN_LOSS_LOGDET_H
#define PQN_LOSS_LOGDET_H

#include "loss/loss.h"

/* The variables are all p x p entries of W, of which only the symmetric part
 * counts. `cov` is S; it is symmetric, and is borrowed. */
pqn_loss pqn_logdet_loss(size_t p, const double *cov);

#endif
