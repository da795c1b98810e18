/* The correlation of two normal variables, of which one or both are seen only
 * as categories. Nothing here calls R, so it may run in a thread. */
#ifndef PQN_MODEL_COVARIANCE_POLYCHORIC_PAIR_H
#define PQN_MODEL_COVARIANCE_POLYCHORIC_PAIR_H

#include <stddef.h>
#include <stdint.h>

/* A normal variable that is cut into categories. */
typedef struct {
  size_t levels;
  const uint8_t *code; /* of each row, from 1 to `levels`, or 0 if missing */
  const double *cut;   /* levels + 1 thresholds, from -Inf to Inf */
  const double *share; /* the probability of each category */
  const double *score; /* the variable's mean within each */
  double variance;     /* of the scores */
} pqn_ordinal;

typedef struct {
  size_t n;
  const double *weights; /* or NULL */
  double observation;    /* the weight that counts as one */
} pqn_sample;

/* Column j of the data as such a variable. Unlike the rest, it allocates. */
pqn_ordinal pqn_cut_normal(const pqn_sample *sample, const double *x, size_t j);

/* The scratch memory that a pair with at most so many levels needs. */
size_t pqn_polychoric_bytes(size_t levels);

/* Both give NaN if either variable is constant on the rows that they share. */
double pqn_polychoric_pair(const pqn_sample *sample, const pqn_ordinal *a,
                           const pqn_ordinal *b, void *scratch);

/* x has mean 0 and variance 1, and is NaN where missing. */
double pqn_polyserial_pair(const pqn_sample *sample, const pqn_ordinal *a,
                           const double *x);

#endif
