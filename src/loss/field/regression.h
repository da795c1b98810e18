/* One node's term of the pseudo-likelihood: its regression on its neighbours'
 * features. Only the log normaliser is here, since the rest is linear. */
#ifndef PQN_LOSS_FIELD_REGRESSION_H
#define PQN_LOSS_FIELD_REGRESSION_H

#include "loss/field/likelihood.h"

/* Its columns are the indicators, and then the real features. Its couplings are
 * those of the indicators, class after class, and then those of the rest. */
typedef struct {
  const pqn_mrf *mrf;
  size_t node, classes, columns, reals;
  size_t *feature;   /* of each column */
  int *real;         /* of each real column: its place among the data's */
  pqn_bits rows;     /* the data's indicators */
  pqn_bits patterns; /* the distinct rows of those, if there are no others */
  size_t *position;  /* of each coupling among the parameters */
  size_t *slot;      /* the same in the node's block of the Hessian */
  double *buffer;    /* the couplings, and then their expected statistics */
} pqn_mrf_regression;

/* One for each node, in scratch memory. Their `patterns` are their `rows`. */
pqn_mrf_regression *pqn_mrf_new_regressions(const pqn_mrf *mrf,
                                            const pqn_mrf_graph *graph);

/* The rest may run inside a parallel region. x is all the parameters. */

/* Writes a vector over the rows of `design`, which is its rows or its patterns,
 * for each class: its linear predictor. */
void pqn_mrf_predictors(const pqn_mrf_regression *r, const pqn_bits *design,
                        const double *x, double *out);

/* These come in pairs, for a categorical node and for a continuous one. */

/* Returns the mean log normaliser. Adds its gradient by the node's biases to
 * `biases`, and leaves that by the couplings in the buffer. `scratch` has a
 * vector over the patterns for each class, or `columns` + 1 elements. */
double pqn_mrf_multinomial(const pqn_mrf_regression *r, const double *x,
                           double *scratch, double *biases);
double pqn_mrf_normal(const pqn_mrf_regression *r, const double *x,
                      double *scratch, double *biases);

/* Writes its Hessian. */
void pqn_mrf_multinomial_hessian(const pqn_mrf_regression *r, const double *x,
                                 double *scratch, const pqn_mrf_block *block);
void pqn_mrf_normal_hessian(const pqn_mrf_regression *r, const double *x,
                            double *scratch, const pqn_mrf_block *block);

/* The scratch that either Hessian needs, and the costs of either node. */
size_t pqn_mrf_hessian_scratch(const pqn_mrf_regression *r);
pqn_mrf_costs pqn_mrf_regression_costs(const pqn_mrf_regression *r);

/* The gradient of a continuous node's log normaliser by a coupling with every
 * feature. Its own feature's place gets that by its bias. */
void pqn_mrf_normal_slopes(const pqn_mrf_regression *r, const double *x,
                           double *out);

#endif
