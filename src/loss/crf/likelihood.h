/* Passes over all the sequences of a chain conditional random field. They use
 * up to `threads` threads, with the same result for any number, and poll for
 * interrupts. Weights are the rows of the table in chain.h, with no padding. */
#ifndef PQN_LOSS_CRF_LIKELIHOOD_H
#define PQN_LOSS_CRF_LIKELIHOOD_H

#include "loss/crf/chain.h"
#include "loss/loss.h"

/* The summed negative log-likelihood, as a function of n weights while the
 * others are zero. `chosen` has their positions in rising order, and is
 * borrowed; NULL chooses all. Features with no chosen weight cost nothing. */
pqn_loss pqn_crf_loss(const pqn_crf_data *data, const int *chosen, size_t n,
                      int threads);

/* For such a loss, an estimate of the Hessian's diagonal at x. */
void pqn_crf_curvature(const pqn_loss *loss, const double *x, double *out);

/* The most probable labels; and the marginals, as a column-major matrix of
 * tokens by labels. Either output may be NULL. Fails if the scores overflow. */
void pqn_crf_decode(const pqn_crf_data *data, const double *weights,
                    int threads, int *label, double *marginal);

#endif
