/* Gradients by finite differences. */
#ifndef PQN_LOSS_DIFFERENCES_H
#define PQN_LOSS_DIFFERENCES_H

#include "loss/loss.h"

/* A loss with the values of `inner`, whose own gradient is never used. It stays
 * within `lower` and `upper`, which are both NULL or have n elements. `start`
 * suggests the size of each coordinate. */
pqn_loss pqn_differenced_loss(const pqn_loss *inner, const double *start,
                              const double *lower, const double *upper);

/* What differences aim at for step^2 times the second derivative, given the
 * value's noise and the size of its changes. */
double pqn_second_diff_for(double noise, double size);

/* Undoes `turned`. Each turned direction must be about one step long. */
void pqn_difference_along_axes(pqn_estimate *estimate, size_t n);

#endif
