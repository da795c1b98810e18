/* An order of the variables in which, for every lambda, each connected
 * component of the graph |S| > lambda w is a run of neighbours. */
#ifndef PQN_MODEL_GGM_ORDER_H
#define PQN_MODEL_GGM_ORDER_H

#include "model/ggm/ggm.h"

/* Writes p variables to `order`. The variable at position t starts a new
 * component exactly when link[t] <= lambda; link[0] is 0. */
void pqn_ggm_order(const pqn_ggm *model, int *order, double *link);

#endif
