/* Truncated conjugate gradients on the free coordinates. */
#ifndef PQN_SOLVER_CONJUGATE_H
#define PQN_SOLVER_CONJUGATE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  void *state;
  void (*times)(void *state, const double *v, double *out);
  void (*precondition)(void *state, const double *v, double *out); /* or NULL */
  size_t max_products;
  double *work; /* 3 n doubles; the middle n end as the last direction */
} pqn_system;

/* Solves A[free, free] out = rhs[free] to the relative residual `accuracy`, and
 * sets the rest of `out` to zero. `free` holds n zeros and ones. On meeting
 * curvature that is not positive it returns false, with the iterate so far,
 * which may be zero. */
bool pqn_conjugate_gradients(const pqn_system *system, const double *free,
                             const double *rhs, double accuracy, double *out);

#endif
