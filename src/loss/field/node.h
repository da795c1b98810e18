/* A kind of node: how one variable is distributed given its neighbours.
 *
 * The node has `width` features y. Each has a linear predictor, which is its
 * bias plus the couplings of the neighbours' features, and
 *
 *   log p(y | neighbours) = <y, predictors> - log normaliser + a term in y.
 *
 * All other code knows a node only through the table below. A kind is one file
 * in this folder that defines
 *
 *   const pqn_mrf_kind *pqn_<name>_node(void)
 *
 * `make docs` lists it in nodes.h, and R then asks for it by that name.
 * tools/count-node/count.c is a short example. */
#ifndef PQN_LOSS_FIELD_NODE_H
#define PQN_LOSS_FIELD_NODE_H

#include <stdbool.h>

#include "loss/field/bits.h"

/* How a node's observations are stored. */
typedef struct {
  /* If false, the node has levels, and each level but the commonest has a
   * column of indicator bits. If true, it has one feature, which is a column of
   * real values; its tables then have two rows, for the values 0 and 1. */
  bool values;
  /* Is the sign of those values arbitrary, so that they may be stored negated?
   */
  bool reversible;
} pqn_mrf_storage;

/* A small column-major matrix. */
typedef struct {
  size_t rows, columns;
  const double *at;
} pqn_small;

/* One node's basis L, with a row for each level from the commonest to the
 * rarest, and a column for each coordinate. */
typedef struct {
  pqn_small levels;    /* L */
  pqn_small features;  /* the rows of L after the first, less the first */
  pqn_small squares;   /* the squares of L, once centred on the data */
  const double *share; /* of the data at each level */
} pqn_mrf_basis;

/* What pqn_mrf_row_regression needs to know about a distribution. */
typedef struct {
  /* Takes a vector of predictors over the rows for each feature, one after
   * another. Overwrites each with the row's weight times the feature's expected
   * value, and returns the weighted sum of the log normalisers. */
  double (*normaliser)(const pqn_bits *rows, size_t width, double *predictors);
  /* From those expected values, it writes each row's weight times the
   * covariance of features a and b. */
  void (*covariance)(const pqn_bits *rows, const double *expected, size_t a,
                     size_t b, double *out);
} pqn_mrf_family;

/* A node's missing cell in the `count` copies of one row. */
typedef struct {
  size_t width, count;
  /* Those of copy c start at c * step, and may be overwritten. If the step is
   * 0, the copies share them. */
  double *predictors;
  size_t step;
  double precision;
} pqn_mrf_copies;

/* A node's distribution in one row, given everything else. */
typedef struct {
  size_t width;
  const double *predictors;
  double precision;
  /* Neighbours that were integrated out add this multiple of the square of a
   * real value to its log density. */
  double square;
} pqn_mrf_given;

typedef struct pqn_mrf_regressor pqn_mrf_regressor;

/* Only basis() allocates. The rest may run inside a parallel region. */
typedef struct {
  pqn_mrf_storage storage;

  /* For a node without edges, given the means of its features: the best biases,
   * and the loss there. variance() is the curvature of that loss in the bias of
   * a feature with this mean. */
  void (*link)(size_t width, const double *mean, double *bias);
  double (*entropy)(size_t width, const double *mean);
  double (*variance)(double mean);

  /* The basis of its edges' coordinates, in scratch memory; see
   * pqn_mrf_new_field(). */
  pqn_mrf_basis (*basis)(size_t width, const double *mean, bool contrasts);

  /* The most of a refit's ridge that its edges get, from 0 to 1. */
  double ridge_share;

  /* Its term of the pseudo-likelihood; see regression.h. A kind that does not
   * bring its own names pqn_mrf_row_regression, and gives that a `family`. */
  const pqn_mrf_regressor *regression;
  pqn_mrf_family family;

  /* Turns a uniform number for each copy into a draw of the cell: its value, or
   * the rank of its level. */
  void (*draw)(const pqn_mrf_copies *copies, double *numbers);

  /* Writes width + 1 numbers: the logit of each level by rank, of which the
   * first is 0; or the mean and the variance of a real value. */
  void (*predict)(const pqn_mrf_given *given, double *out);

  /* Integrates the node out of a density exp(-y' form y / 2), by sweeping the
   * side x side `form` on its feature `at`. NULL if that has no closed form. */
  void (*integrate)(size_t side, double *form, size_t at, double precision);
} pqn_mrf_kind;

/* The basis of a real value with this mean and variance, in scratch memory. */
pqn_mrf_basis pqn_mrf_value_basis(double mean, double variance);

/* The multinomial distribution, which is that of any set of exclusive levels.
 * The first two functions are its pqn_mrf_family. */
double pqn_mrf_softmax(const pqn_bits *rows, size_t classes, double *logits);
void pqn_mrf_covariance(const pqn_bits *rows, const double *expected, size_t a,
                        size_t b, double *out);

/* Turns logits into masses that cannot overflow, and sets the mass of one more
 * level, whose logit is 0. Returns the sum of them all. */
double pqn_mrf_exponentiate(size_t width, double *logits, double *of_zero);

#endif
