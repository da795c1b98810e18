/* The two ways to a Newton direction: preconditioned conjugate gradients
 * (Hestenes and Stiefel, 1952), truncated as in Nocedal and Wright (2006,
 * algorithm 7.1); and a damped Cholesky factorisation. */
#include "linalg/linear_system.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

static void confine(const pqn_linear_system *system, double *v) {
  if (system->free) pqn_multiply(system->n, system->free, v, v);
}

/* Returns `out`, or r itself if there is no preconditioner. */
static const double *precondition(const pqn_linear_system *system,
                                  const double *r, double *out) {
  if (system->precondition)
    system->precondition(system->state, r, out);
  else if (system->diagonal)
    for (size_t i = 0; i < system->n; i++) out[i] = r[i] / system->diagonal[i];
  else
    return r;
  confine(system, out);
  return out;
}

pqn_conjugate pqn_start_conjugate(const pqn_linear_system *system,
                                  const double *b, double *x, double *work) {
  const size_t n = system->n;
  pqn_fill(n, 0, x);
  pqn_copy(n, b, work);
  confine(system, work);
  return (pqn_conjugate){.system = system,
                         .x = x,
                         .residual = work,
                         .squares = pqn_dot(n, work, work),
                         .direction = work + n,
                         .image = work + 2 * n};
}

bool pqn_conjugate_step(pqn_conjugate *cg) {
  const pqn_linear_system *system = cg->system;
  const size_t n = system->n;
  const double *scaled = precondition(system, cg->residual, cg->image);
  const double energy =
      scaled == cg->residual ? cg->squares : pqn_dot(n, cg->residual, scaled);
  if (cg->steps == 0)
    pqn_copy(n, scaled, cg->direction);
  else
    pqn_add_scaled(n, scaled, energy / cg->energy, cg->direction,
                   cg->direction);
  system->times(system->state, cg->direction, cg->image);
  const double length = energy / pqn_dot(n, cg->direction, cg->image);
  if (!(length > 0 && length * system->flat < 1)) return false;
  pqn_add_scaled(n, cg->x, length, cg->direction, cg->x);
  pqn_add_scaled(n, cg->residual, -length, cg->image, cg->residual);
  confine(system, cg->residual);
  cg->squares = pqn_dot(n, cg->residual, cg->residual);
  cg->length = length;
  cg->energy = energy;
  cg->steps++;
  return true;
}

bool pqn_solve_by_products(const pqn_linear_system *system, const double *b,
                           double reduction, size_t max_steps, double *x,
                           double *work) {
  pqn_conjugate cg = pqn_start_conjugate(system, b, x, work);
  const double goal = reduction * reduction * cg.squares;
  while (cg.squares > goal && cg.steps < max_steps && pqn_conjugate_step(&cg))
    pqn_poll();
  if (cg.steps == 0)
    pqn_copy(system->n, precondition(system, cg.residual, x), x);
  return cg.squares <= goal;
}

bool pqn_solve_by_factor(size_t n, double *a, double *b, double *work) {
  double *diagonal = work, damping = PQN_FLAT;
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
