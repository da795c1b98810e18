/* Gradients by finite differences. */
#ifndef PQN_LOSS_DIFFERENCES_H
#define PQN_LOSS_DIFFERENCES_H

#include "loss/loss.h"

/* A loss with the values of `inner`, whose own gradient is never used. It stays
 * within `lower` and `upper`, which are both NULL or have n elements. `start`
 * suggests the size of each coordinate. */
pqn_loss pqn_differenced_loss(const pqn_loss *inner, const double *start,
                              const double *lower, const double *upper);

#endif
