/* A kind of node: how one variable is distributed given its neighbours. It has
 * `width` features, and each has a linear predictor: its bias, plus the
 * couplings of the neighbours' features. A field's coordinates know a node only
 * through this table; its term of the loss is in regression.h. */
#ifndef PQN_LOSS_FIELD_NODE_H
#define PQN_LOSS_FIELD_NODE_H

#include <stdbool.h>

#include "loss/field/bits.h"

/* A small column-major matrix. */
typedef struct {
  size_t rows, columns;
  const double *at;
} pqn_small;

/* One node's basis, with a column for each coordinate. Levels go by rank. */
typedef struct {
  pqn_small levels;    /* L */
  pqn_small features;  /* the rows of L after the first, less the first */
  pqn_small squares;   /* the squares of L, once centred on the data */
  const double *share; /* of the data at each level */
} pqn_mrf_basis;

typedef struct {
  bool continuous;

  /* On its own, given the means of its features: the best biases, and the loss
   * there. variance() is the curvature in the bias of a feature with that mean.
   */
  void (*link)(size_t width, const double *mean, double *bias);
  double (*entropy)(size_t width, const double *mean);
  double (*variance)(double mean);

  /* The most of a refit's ridge that its edges get, from 0 to 1. */
  double ridge_share;

  /* The basis of its edges' coordinates, in scratch memory; see
   * pqn_mrf_new_field(). */
  pqn_mrf_basis (*basis)(size_t width, const double *mean, bool contrasts);
} pqn_mrf_kind;

extern const pqn_mrf_kind pqn_mrf_categorical, pqn_mrf_continuous;

/* The rest are for a categorical node, and may run inside a parallel region. */

/* Takes a vector of predictors over the rows for each feature, one after
 * another. Overwrites each with the row's weight times the feature's expected
 * value, and returns the weighted sum of the log normalisers. */
double pqn_mrf_softmax(const pqn_bits *rows, size_t classes, double *logits);

/* From what that left: each row's weight times the covariance of features a and
 * b. */
void pqn_mrf_covariance(const pqn_bits *rows, const double *expected, size_t a,
                        size_t b, double *out);

#endif
