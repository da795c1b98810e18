/* The projected conjugate gradient stage of least squares with bounds. It needs
 * only products with the matrix, and memory for a few vectors. */
#ifndef PQN_MODEL_NNLS_CONJUGATE_H
#define PQN_MODEL_NNLS_CONJUGATE_H

#include "model/nnls/run.h"

/* The arrays have p elements. */
typedef struct {
  int *member; /* the variables that may move before the next full gradient */
  size_t size;
  /* By variable: the gradient less the sum's multiplier, and a trial point. */
  double *reduced, *trial;
  double *last, *change; /* by variable: the last step s, and A'A s */
  double curvature;      /* s'A'A s, or 0 if there is no last step */
  size_t steady;         /* steps since the face last changed */
  double *direction, *move, *product; /* in the order of `member` */
} pqn_nnls_conjugate;

pqn_nnls_conjugate pqn_nnls_new_conjugate(size_t p);

/* Improves the run's point. It gives up if no step does, or once it has spent
 * about `allowance` multiplications without a tenfold gain in optimality, or
 * after some hundreds of iterations unless `allowance` is infinite. */
pqn_nnls_outcome pqn_nnls_conjugate_solve(pqn_nnls_conjugate *cg,
                                          pqn_nnls_run *run, double allowance);

#endif
