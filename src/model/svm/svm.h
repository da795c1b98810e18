/* The linear support vector machine: minimises
 *   |w|^2 / 2 + sum over i of cost[i] * max(0, 1 - y[i] (x[i, ] w + b)). */
#ifndef PQN_MODEL_SVM_SVM_H
#define PQN_MODEL_SVM_SVM_H

#include "linalg/design.h"
#include "solver/solver.h"

typedef struct {
  pqn_design x;    /* n x p */
  const double *y; /* n labels, -1 or 1 */
  const double
      *cost;      /* n numbers, none negative, some of each class positive */
  bool intercept; /* if not, b = 0 */
} pqn_svm_problem;

/* The arrays are the caller's. */
typedef struct {
  double *w; /* p */
  double b;
  double *alpha; /* n: within [0, cost], and y'alpha = 0 given an intercept */
  double *decision; /* n: x w + b */
  double gap;
  /* `optimality` is the duality gap as a share of `value`. */
  pqn_progress progress;
} pqn_svm_result;

/* Fills in the result. Its workspace is scratch memory. */
void pqn_svm_solve(const pqn_svm_problem *problem, const pqn_control *control,
                   pqn_svm_result *result);

#endif
