/* The logistic loss. */
#ifndef PQN_LOSS_LOGISTIC_H
#define PQN_LOSS_LOGISTIC_H

#include "loss/linear.h"

/* log(1 + exp(eta)) - y eta, for y in [0, 1] */
pqn_row_loss pqn_logistic_rows;

#endif
