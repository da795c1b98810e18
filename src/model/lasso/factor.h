/* A Cholesky factor of a constant, dense Hessian on a face. Neighbouring faces
 * differ by a few slots, so it is updated, as in LARS (Efron and others, 2004).
 */
#ifndef PQN_MODEL_LASSO_FACTOR_H
#define PQN_MODEL_LASSO_FACTOR_H

#include "model/lasso/quadratic.h"

/* It starts as all zeros. */
typedef struct {
  size_t size, capacity;
  double *lower, *work;
  int *slot;  /* of each of its columns */
  int *place; /* of each slot in the face that is being solved, or -1 */
} pqn_lasso_factor;

/* Solves Hessian[face, face] out = b, for a face of n slots. Returns false if
 * that is nearly singular. It may take scratch memory to keep. */
bool pqn_lasso_factor_solve(pqn_lasso_factor *factor, const pqn_quadratic *q,
                            const int *face, size_t n, const double *b,
                            double *out);

#endif
