/* Predictions from a field, for rows with missing cells. */
#ifndef PQN_MODEL_FIELD_CONDITIONAL_H
#define PQN_MODEL_FIELD_CONDITIONAL_H

#include "loss/field/likelihood.h"

/* Writes a matrix with a row for each of `mrf->gaps`, and a column for each
 * level of each node: its log probability given the row's other observed cells,
 * up to a constant for the node. The field is given in full. */
void pqn_mrf_conditionals(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                          const double *full, double *out);

#endif
