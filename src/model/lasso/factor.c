/* Keeps a face's Cholesky factor up to date. */
#include "model/lasso/factor.h"

#include <string.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "model/lasso/tuning.h"

static pqn_lasso_factor new_factor(size_t capacity) {
  return (pqn_lasso_factor){.capacity = capacity,
                            .lower = PQN_ALLOC(double, (capacity * capacity)),
                            .work = PQN_ALLOC(double, capacity),
                            .slot = PQN_ALLOC(int, capacity),
                            .place = PQN_ALLOC(int, capacity)};
}

static void drop(pqn_lasso_factor *f, size_t k) {
  pqn_cholesky_drop(f->size--, f->lower, f->capacity, k, f->work);
  memmove(f->slot + k, f->slot + k + 1, (f->size - k) * sizeof(int));
}

static bool append(pqn_lasso_factor *f, const pqn_quadratic *q, int slot) {
  const double *column = q->hessian + (size_t)slot * q->capacity;
  f->slot[f->size] = slot;
  for (size_t k = 0; k <= f->size; k++) f->work[k] = column[f->slot[k]];
  const bool done =
      pqn_cholesky_append(f->size, f->lower, f->capacity, f->work, LEAST_PIVOT);
  f->size += done;
  pqn_poll();
  return done;
}

bool pqn_lasso_factor_solve(pqn_lasso_factor *f, const pqn_quadratic *q,
                            const int *face, size_t n, const double *b,
                            double *out) {
  if (f->capacity < q->capacity) *f = new_factor(q->capacity);
  for (size_t slot = 0; slot < q->slots; slot++) f->place[slot] = -1;
  for (size_t i = 0; i < n; i++) f->place[face[i]] = (int)i;
  for (size_t k = f->size; k-- > 0;)
    if (f->place[f->slot[k]] < 0) drop(f, k);
  /* Until it is written, `out` marks the slots that the factor lacks. */
  for (size_t i = 0; i < n; i++) out[i] = 1;
  for (size_t k = 0; k < f->size; k++) out[f->place[f->slot[k]]] = 0;
  for (size_t i = 0; i < n; i++)
    if (out[i] != 0 && !append(f, q, face[i])) return false;
  for (size_t k = 0; k < n; k++) f->work[k] = b[f->place[f->slot[k]]];
  pqn_cholesky_solve(n, f->lower, f->capacity, 1, f->work, n);
  for (size_t k = 0; k < n; k++) out[f->place[f->slot[k]]] = f->work[k];
  return true;
}
