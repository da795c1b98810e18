/* The loss's own Hessian, plus damping * I where it is not positive definite.
 * A dense one of modest size is factorised; otherwise solves are truncated
 * conjugate gradients. Damping starts again from zero at each iterate, so that
 * the last steps are Newton's. */
#include <math.h>

#include "linalg/dense.h"
#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/metric.h"

enum { LARGEST_FACTORED = 1500, MAX_RETREATS = 20, MAX_SHIFTS = 16 };

typedef struct {
  const pqn_loss *loss;
  size_t max_products;
  const double *matrix; /* or NULL */
  double damping, curvature;
  int retreats;
  double *work;   /* 3 n */
  double *factor; /* taken when it is first needed */
  size_t *index;  /* of the free coordinates */
} hessian;

static void update(void *state, const pqn_run *run, double curvature) {
  hessian *h = state;
  h->matrix = h->loss->hessian_at(h->loss->state, run->now.x);
  h->curvature = curvature;
  h->damping = 0;
  h->retreats = 0;
}

static void times(void *state, const double *v, double *out) {
  const hessian *h = state;
  h->loss->hessian_times(h->loss->state, v, out);
  if (h->damping > 0) pqn_add_scaled(h->loss->n, out, h->damping, v, out);
}

/* Factorises the free block with each diagonal element raised by `shift` times
 * its own size, which does not depend on the units of the coordinates. */
static bool factor_shifted(const hessian *h, size_t k, double shift) {
  for (size_t j = 0; j < k; j++) {
    const double *column = h->matrix + h->index[j] * h->loss->n;
    double *out = h->factor + j * k;
    for (size_t i = j; i < k; i++) out[i] = column[h->index[i]];
    out[j] += h->damping + shift * (out[j] != 0 ? fabs(out[j]) : h->curvature);
  }
  return pqn_cholesky(k, h->factor, k);
}

static bool solve_directly(hessian *h, const double *free, const double *rhs,
                           double *out) {
  const size_t n = h->loss->n, most = pqn_min_size(n, LARGEST_FACTORED);
  size_t k = 0;
  for (size_t i = 0; i < n; i++)
    if (free[i] != 0) h->index[k++] = i;
  if (k > most) return false;
  if (!h->factor) h->factor = PQN_ALLOC(double, most *most);
  /* The first shift is just enough for a Hessian that is only singular. */
  double shift = 0;
  for (int tries = 0; !factor_shifted(h, k, shift); tries++) {
    if (tries == MAX_SHIFTS) return false;
    shift = tries == 0 ? 1e-9 : tries == 1 ? 2e-3 : 10 * shift;
  }
  for (size_t i = 0; i < k; i++) h->work[i] = rhs[h->index[i]];
  pqn_cholesky_solve(k, h->factor, k, 1, h->work, k);
  pqn_fill(n, 0, out);
  for (size_t i = 0; i < k; i++) out[h->index[i]] = h->work[i];
  return true;
}

/* It sets the length of the step where the Hessian has no positive curvature.
 */
static void by_curvature(void *state, const double *v, double *out) {
  const hessian *h = state;
  pqn_scale(h->loss->n, 1 / h->curvature, v, out);
}

static void solve(void *state, const double *free, const double *rhs,
                  double accuracy, double *out) {
  hessian *h = state;
  const size_t n = h->loss->n;
  if (h->matrix && solve_directly(h, free, rhs, out)) return;
  const pqn_linear_system system = {n, h, times, .precondition = by_curvature,
                                    .free = free};
  pqn_solve_by_products(&system, rhs, accuracy, h->max_products, out, h->work);
}

static bool retreat(void *state, double damping) {
  hessian *h = state;
  h->damping = pqn_max(pqn_max(damping, 4 * h->damping), 1e-3 * h->curvature);
  /* Without a damping to try, the line search has failed, at some cost. */
  h->retreats += damping > 0 ? 1 : MAX_RETREATS / 2;
  if (damping == 0) h->damping = pqn_max(h->damping, h->curvature);
  return h->retreats < MAX_RETREATS;
}

pqn_metric pqn_hessian_metric(const pqn_loss *loss, size_t max_products) {
  if (!loss->hessian_at)
    pqn_fail("`method = \"newton\"` needs a Hessian, and this loss has none.");
  hessian *h = PQN_ALLOC(hessian, 1);
  *h = (hessian){.loss = loss,
                 .max_products = max_products,
                 .work = PQN_ALLOC(double, 3 * loss->n),
                 .index = PQN_ALLOC(size_t, loss->n)};
  return (pqn_metric){h, update, times, solve, retreat, true, true};
}
