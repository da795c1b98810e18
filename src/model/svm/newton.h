/* The Newton direction of the support vector machine's smoothed primal. */
#ifndef PQN_MODEL_SVM_NEWTON_H
#define PQN_MODEL_SVM_NEWTON_H

#include "linalg/design.h"
#include "solver/control.h"

/* The Hessian I + sum over k of weight[k] (x_k - m) (x_k - m)', where x_k is
 * the observation free[k], and m is their weighted mean if `centred`, or else
 * zero. The caller fills in `count`, `free` and `weight` for each solve. */
typedef struct {
  const pqn_design *points; /* p x n: an observation in each column */
  bool centred;
  int threads;
  pqn_routes *routes;
  size_t count;
  int *free;
  double *weight;

  double total;          /* of the weights */
  double steps_expected; /* of conjugate gradients, from the last solve */
  double *along, *diagonal, *work;
} pqn_svm_hessian;

/* Its arrays are scratch memory. */
pqn_svm_hessian pqn_new_svm_hessian(const pqn_design *points, bool centred,
                                    const pqn_control *control);

/* Solves Hessian * direction = descent, at least roughly, by whichever of a
 * factorisation and conjugate gradients costs less. Both have p elements. */
void pqn_svm_direction(pqn_svm_hessian *hessian, const double *descent,
                       double *direction);

#endif
