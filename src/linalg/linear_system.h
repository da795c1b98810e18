/* A symmetric system A x = b, known by its products. */
#ifndef PQN_LINALG_LINEAR_SYSTEM_H
#define PQN_LINALG_LINEAR_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  void *state;
  /* out = A v */
  void (*times)(void *state, const double *v, double *out);
  /* Curvature below this share of the preconditioner's counts as none. */
  double flat;

  /* The rest may be NULL. A preconditioner: positive numbers near the diagonal
   * of A, or a function that applies something near its inverse. */
  const double *diagonal;
  void (*precondition)(void *state, const double *v, double *out);
  /* A subspace to solve in: the coordinates where `free` is 1 rather than 0. */
  const double *free;
} pqn_linear_system;

/* Rounding error, as the `flat` of a system whose diagonal is known or near 1.
 */
#define PQN_FLAT 1e-14

/* Conjugate gradients from x = 0. Every later x is a descent direction for
 * x'Ax / 2 - b'x. These two call no R, so they may run in a parallel region. */
typedef struct {
  const pqn_linear_system *system;
  double *x, *residual;
  double squares; /* of the residual */
  size_t steps;
  /* The last step added length * direction to x, which lowered x'Ax / 2 - b'x
   * by length * energy / 2. */
  double *direction, *image, length, energy;
} pqn_conjugate;

/* `work` holds 3 n doubles, and may start with b. */
pqn_conjugate pqn_start_conjugate(const pqn_linear_system *system,
                                  const double *b, double *x, double *work);

/* Returns false, with x as it was, if A is flat along the next direction. */
bool pqn_conjugate_step(pqn_conjugate *cg);

/* Takes steps until the residual's norm is at most `reduction` times the first.
 * Returns false if `max_steps` were not enough, or A was flat. If it could take
 * none, x is the preconditioned b. It polls for interrupts. */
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
