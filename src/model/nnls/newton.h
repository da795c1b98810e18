/* The projected Newton stage of least squares with bounds. It needs only
 * products with the matrix, and memory for a few vectors. */
#ifndef PQN_MODEL_NNLS_NEWTON_H
#define PQN_MODEL_NNLS_NEWTON_H

#include "model/nnls/run.h"

/* The arrays have p elements. */
typedef struct {
  int *free;  /* the variables that this iteration may move */
  int *inner; /* those of them that conjugate gradients is moving */
  size_t free_size, inner_size;
  double *slope;       /* by variable: the gradient less the sum's multiplier */
  double *trial;       /* by variable */
  double *trial_slope; /* in the order of `free` */
  double *direction;   /* likewise: the first Newton step */
  double *step, *normal; /* for `inner` */
  double *work;          /* 3 p */
  double budget;         /* the run's work at which to give up */
} pqn_nnls_newton;

pqn_nnls_newton pqn_nnls_new_newton(size_t p);

/* Improves the run's point. It gives up once that has cost about `allowance`
 * multiplications without a tenfold gain in optimality, or after some hundreds
 * of steps. */
pqn_nnls_outcome pqn_nnls_newton_solve(pqn_nnls_newton *newton,
                                       pqn_nnls_run *run, double allowance);

#endif
