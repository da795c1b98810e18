/* The columns of data, ready for their pairs' correlations. */
#ifndef PQN_MODEL_COVARIANCE_PEARSON_H
#define PQN_MODEL_COVARIANCE_PEARSON_H

#include "model/covariance/covariance.h"

struct pqn_pearson {
  size_t n, p;
  bool standardize;
  double *z;    /* centred columns of unit length, or zero if constant */
  double *size; /* each column's length before that */
  double *mean;
  double *mass;  /* the weight of each column's observed rows */
  size_t *start; /* of each column's missing rows, in `hole` */
  size_t *hole;
  const double *x, *weights;
  double *root; /* of the weights, by which the rows of z are multiplied */
};

#endif
