/* The data of one logistic regression. Rows that agree on its predictors are
 * merged into a pattern, which often leaves a tenth as many. */
#ifndef PQN_MODEL_FDR_PATTERNS_H
#define PQN_MODEL_FDR_PATTERNS_H

#include "loss/field/bits.h"
#include "model/fdr/fdr.h"

/* A class is any level of the node but the first. Vectors over the patterns are
 * padded with zeros to `stride`. */
typedef struct {
  pqn_bits rows; /* has only their number and their weights */
  size_t stride;
  const double *x;          /* patterns x columns, without padding */
  const double *indicators; /* the weight of each class, one after another */
  const int *of_row;        /* its pattern, or -1 if it lacks the node */
} pqn_fdr_patterns;

/* For a node's regression on some columns of `filled`, in scratch memory. */
pqn_fdr_patterns pqn_fdr_new_patterns(const pqn_fdr_data *data, size_t node,
                                      size_t columns, const int *feature);

#endif
