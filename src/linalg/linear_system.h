/* A symmetric positive semidefinite system A x = b, known by its products. */
#ifndef PQN_LINALG_LINEAR_SYSTEM_H
#define PQN_LINALG_LINEAR_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  void *state;
  /* out = A v */
  void (*times)(void *state, const double *v, double *out);
  /* Positive numbers near the diagonal of A, as a preconditioner; or NULL. */
  const double *diagonal;
} pqn_linear_system;

/* Conjugate gradients from x = 0, until the residual's norm is at most
 * `reduction` times b's. Returns false if `max_steps` products were not enough,
 * or if A has no curvature along a step; x is then still a descent direction
 * for x'Ax / 2 - b'x. `work` holds 3 n doubles. It polls for interrupts. */
bool pqn_solve_by_products(const pqn_linear_system *system, const double *b,
                           double reduction, size_t max_steps, double *x,
                           double *work);

/* Solves with the lower triangle of the n x n matrix a, whose leading dimension
 * is n, and overwrites b with x. Where a is singular to working precision, its
 * diagonal is raised by the least factor that lets it be factorised. The upper
 * triangle must mirror the lower. Returns false, with b unchanged, if no factor
 * does. a is overwritten, and `work` holds n doubles. */
bool pqn_solve_by_factor(size_t n, double *a, double *b, double *work);

#endif
