/* The two ways to a Newton direction: preconditioned conjugate gradients
 * (Hestenes and Stiefel, 1952), and a damped Cholesky factorisation. */
#include "linalg/linear_system.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

/* Curvature below this share of the diagonal's is rounding error. */
static const double FLAT = 1e-14;

static void precondition(const pqn_linear_system *system, const double *r,
                         double *out) {
  if (!system->diagonal) {
    pqn_copy(system->n, r, out);
    return;
  }
  for (size_t i = 0; i < system->n; i++) out[i] = r[i] / system->diagonal[i];
}

bool pqn_solve_by_products(const pqn_linear_system *system, const double *b,
                           double reduction, size_t max_steps, double *x,
                           double *work) {
  const size_t n = system->n;
  double *residual = work, *step = work + n, *image = work + 2 * n;
  const double goal = reduction * reduction * pqn_dot(n, b, b);
  pqn_fill(n, 0, x);
  pqn_copy(n, b, residual);
  precondition(system, residual, step);
  double energy = pqn_dot(n, residual, step);
  for (size_t done = 0; pqn_dot(n, residual, residual) > goal; done++) {
    if (done == max_steps) return false;
    pqn_poll();
    system->times(system->state, step, image);
    const double curvature = pqn_dot(n, step, image);
    if (!(curvature > FLAT * energy)) {
      if (done == 0) pqn_copy(n, step, x);
      return false;
    }
    pqn_add_scaled(n, x, energy / curvature, step, x);
    pqn_add_scaled(n, residual, -energy / curvature, image, residual);
    precondition(system, residual, image);
    const double before = energy;
    energy = pqn_dot(n, residual, image);
    pqn_add_scaled(n, image, energy / before, step, step);
  }
  return true;
}

bool pqn_solve_by_factor(size_t n, double *a, double *b, double *work) {
  double *diagonal = work, damping = FLAT;
  for (size_t j = 0; j < n; j++) diagonal[j] = a[j + j * n];
  for (int attempt = 0; attempt < 8; attempt++) {
    for (size_t j = 0; j < n; j++) a[j + j * n] = diagonal[j] * (1 + damping);
    if (pqn_cholesky(n, a, n)) {
      pqn_cholesky_solve(n, a, n, 1, b, n);
      return true;
    }
    for (size_t j = 0; j < n; j++)
      for (size_t i = j + 1; i < n; i++) a[i + j * n] = a[j + i * n];
    damping *= 100;
  }
  return false;
}
