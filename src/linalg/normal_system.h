/* Solves (X'X + weight * A'A) z = b many times, and factorises again only when
 * the weight changes.
 *
 * The diagonal is raised a little, so that a singular system has a solution.
 * Callers solve for corrections, so that this leaves no bias. */
#ifndef PQN_LINALG_NORMAL_SYSTEM_H
#define PQN_LINALG_NORMAL_SYSTEM_H

#include "linalg/design.h"

typedef struct {
  /* Overwrites b with z. The weight is positive. */
  void (*solve)(void *state, double weight, double *b);
  void *state;
} pqn_normal_system;

/* By a dense Cholesky factor. A NULL `a` means the identity. */
pqn_normal_system pqn_dense_normal_system(const pqn_design *x,
                                          const pqn_design *a);

/* Overwrites b with the solution of L L' z = b, for a sparse lower triangular L
 * whose every column starts with its diagonal. */
void pqn_sparse_cholesky_solve(const pqn_design *lower, double *b);

#endif
