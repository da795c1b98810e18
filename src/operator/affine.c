/* Projection onto Q'x = c, where Q has orthonormal columns: x - Q (Q'x - c). */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"

typedef struct {
  size_t n, rank;
  const double *basis, *level;
  double *shortfall;
} affine;

static void project(void *state, const double *x, double step, double *out) {
  const affine *s = state;
  (void)step;
  pqn_copy(s->n, x, out);
  /* A move that is long beside the result has lost digits, so it is repeated.
   */
  for (int round = 0; round < 4; round++) {
    pqn_columns_dot(s->n, s->basis, s->n, NULL, s->rank, out, s->shortfall);
    pqn_add_scaled(s->rank, s->level, -1, s->shortfall, s->shortfall);
    pqn_columns_add(s->n, s->basis, s->n, NULL, s->rank, s->shortfall, out);
    if (pqn_norm(s->rank, s->shortfall) <= 8 * pqn_norm(s->n, out)) break;
  }
}

pqn_operator pqn_affine(size_t n, size_t rank, const double *basis,
                        const double *level) {
  affine *s = PQN_ALLOC(affine, 1);
  *s = (affine){n, rank, basis, level, PQN_ALLOC(double, rank)};
  return (pqn_operator){.n = n, .state = s, .prox = project};
}
