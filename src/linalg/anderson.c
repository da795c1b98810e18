/* Type-II Anderson acceleration (Walker and Ni, 2011). The next point is the
 * combination of recent plain steps whose residuals combine to the shortest
 * vector. The least-squares problem is regularised as in Fu, Zhang and Boyd
 * (2020), which also keeps it harmless when the residual is constant. */
#include "linalg/anderson.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

enum { MOST = 16 };

struct pqn_anderson {
  size_t n, memory;
  size_t seen; /* points since the last reset */
  bool extrapolated;
  double length;            /* of `residual` */
  double *image, *residual; /* the last plain step, and its residual */
  double *image_changes, *residual_changes; /* n x memory, each a ring */
  double gram[MOST * MOST];                 /* of residual_changes */
  double moves[MOST];                       /* squared lengths of the others */
};

pqn_anderson *pqn_anderson_new(size_t n) {
  const size_t memory = n > 1000000 ? MOST / 4 : MOST;
  pqn_anderson *a = PQN_ALLOC(pqn_anderson, 1);
  *a = (pqn_anderson){.n = n,
                      .memory = memory,
                      .image = PQN_ALLOC(double, n),
                      .residual = PQN_ALLOC(double, n),
                      .image_changes = PQN_ALLOC(double, (n * memory)),
                      .residual_changes = PQN_ALLOC(double, (n * memory))};
  return a;
}

void pqn_anderson_reset(pqn_anderson *a) {
  a->seen = 0;
  a->extrapolated = false;
}

bool pqn_anderson_overshot(const pqn_anderson *a, double length) {
  return a->extrapolated && !(length <= a->length);
}

/* Stores the changes since the last point, of which there are now `count`. */
static void remember(pqn_anderson *a, const double *image,
                     const double *residual, size_t count) {
  const size_t n = a->n, slot = (a->seen - 1) % a->memory;
  double *move = a->image_changes + slot * n;
  double *change = a->residual_changes + slot * n;
  double *column = a->gram + slot * MOST;
  pqn_add_scaled(n, image, -1, a->image, move);
  pqn_add_scaled(n, residual, -1, a->residual, change);
  a->moves[slot] = pqn_dot(n, move, move);
  pqn_columns_dot(n, a->residual_changes, n, NULL, count, change, column);
  for (size_t j = 0; j < count; j++) a->gram[slot + j * MOST] = column[j];
}

static bool extrapolate(const pqn_anderson *a, size_t count, double *u) {
  double factor[MOST * MOST], weights[MOST];
  for (size_t j = 0; j < count; j++) {
    pqn_copy(count, a->gram + j * MOST, factor + j * MOST);
    factor[j + j * MOST] += 1e-10 * (a->gram[j + j * MOST] + a->moves[j]);
  }
  if (!pqn_cholesky(count, factor, MOST)) return false;
  pqn_columns_dot(a->n, a->residual_changes, a->n, NULL, count, a->residual,
                  weights);
  pqn_cholesky_solve(count, factor, MOST, 1, weights, MOST);
  if (!pqn_all_finite(count, weights)) return false;
  pqn_scale(count, -1, weights, weights);
  pqn_columns_add(a->n, a->image_changes, a->n, NULL, count, weights, u);
  return true;
}

void pqn_anderson_step(pqn_anderson *a, double *u, const double *residual,
                       double length) {
  if (pqn_anderson_overshot(a, length)) {
    pqn_copy(a->n, a->image, u);
    pqn_anderson_reset(a);
    return;
  }
  const size_t count = pqn_min_size(a->seen, a->memory);
  pqn_add_scaled(a->n, u, 1, residual, u);
  if (count > 0) remember(a, u, residual, count);
  pqn_copy(a->n, u, a->image);
  pqn_copy(a->n, residual, a->residual);
  a->length = length;
  a->seen++;
  a->extrapolated = count > 0 && extrapolate(a, count, u);
}
