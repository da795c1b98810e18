/* Preconditioned conjugate gradients, truncated as in Newton-CG (Nocedal and
 * Wright 2006, algorithm 7.1). Every iterate is a descent direction. */
#include "solver/conjugate.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

bool pqn_conjugate_gradients(const pqn_system *system, const double *free,
                             const double *rhs, double accuracy, double *out) {
  const size_t n = system->n;
  double *residual = system->work, *direction = residual + n,
         *product = direction + n;
  pqn_fill(n, 0, out);
  pqn_fill(n, 0, direction);
  pqn_multiply(n, free, rhs, residual);
  const double target = accuracy * pqn_norm(n, residual);
  double before = 1;
  for (size_t k = 0; k < system->max_products && pqn_norm(n, residual) > target;
       k++) {
    pqn_poll();
    const double *scaled = residual;
    if (system->precondition) {
      system->precondition(system->state, residual, product);
      pqn_multiply(n, free, product, product);
      scaled = product;
    }
    const double size = pqn_dot(n, residual, scaled);
    pqn_add_scaled(n, scaled, k > 0 ? size / before : 0, direction, direction);
    before = size;
    system->times(system->state, direction, product);
    pqn_multiply(n, free, product, product);
    const double length = size / pqn_dot(n, direction, product);
    if (!(length > 0 && isfinite(length))) return false;
    pqn_add_scaled(n, out, length, direction, out);
    pqn_add_scaled(n, residual, -length, product, residual);
  }
  return true;
}
