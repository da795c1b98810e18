/* Coordinate ascent on the support vector machine's dual. */
#ifndef PQN_MODEL_SVM_SWEEPS_H
#define PQN_MODEL_SVM_SWEEPS_H

#include <stdint.h>

#include "linalg/design.h"

/* Multiplier i has the sign of y[i], and lies between 0 and limit[i]. */
typedef struct {
  const pqn_design *points; /* p x n: an observation in each column */
  const double *y, *limit;
  const double *squares; /* each observation's squared norm */
  double stiffness; /* the weight of sum(a)^2 / 2; 0 without an intercept */
  int *order;       /* workspace: n */
  uint64_t seed;    /* of the shuffles */
} pqn_svm_sweeper;

/* Makes a few passes over the multipliers a that `residual` does not hold at a
 * bound. Updates a, w = X'a and the intercept b, but not the residuals. */
void pqn_svm_sweeps(pqn_svm_sweeper *sweeper, const double *residual, double *a,
                    double *w, double *b);

#endif
