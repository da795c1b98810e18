/* Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel (1994).
 * With W = [Y, theta S], F the free coordinates and A the held ones,
 *
 *   inverse of B[F, F] = I / theta + W[F, ] K^-1 W[F, ]' / theta^2,
 *
 *       | -P  Q' |     P = diag(S'Y) + Y[F, ]'Y[F, ] / theta
 *   K = |        |     Q = S[A, ]'Y[A, ] below the diagonal, and
 *       |  Q  R  |         -S[F, ]'Y[F, ] on and above it
 *                      R = theta S[A, ]'S[A, ]
 *
 * and when every coordinate is held, B = theta I - W K^-1 W'. So products and
 * solves both need only the small factors of P and of R + Q P^-1 Q'. */
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/vector.h"
#include "solver/metric.h"
#include "solver/pairs.h"

/* K, factorised. */
typedef struct {
  bool current;
  double *p, *schur; /* Cholesky factors */
  double *q, *pq;    /* Q', and P^-1 Q' */
} middle;

typedef struct {
  pqn_pairs pairs;
  double theta;
  middle whole, reduced; /* with every coordinate held, and with F free */
  double *weights;       /* one for each column of W */
} lbfgs;

static bool factor(const lbfgs *b, bool reduced, const middle *k) {
  const pqn_pairs *pairs = &b->pairs;
  const size_t m = pairs->count, size = 2 * pairs->capacity;
  const int *y = pairs->columns, *s = pairs->columns + m;
  for (size_t i = 0; i < m; i++) {
    const double *held =
        (reduced ? pairs->held : pairs->whole) + size * (size_t)s[i];
    const double *loose = pairs->loose + size * (size_t)y[i];
    for (size_t j = 0; j <= i; j++) {
      k->p[i + j * m] = reduced ? loose[y[j]] / b->theta : 0;
      k->schur[i + j * m] = k->schur[j + i * m] = b->theta * held[s[j]];
      k->q[j + i * m] = held[y[j]];
      k->q[i + j * m] = reduced ? -loose[s[j]] : 0;
    }
    k->p[i + i * m] += pairs->sy[y[i] / 2];
  }
  if (!pqn_tiled_cholesky(m, k->p, m, 1)) return false;
  pqn_copy(m * m, k->q, k->pq);
  /* Without BLAS, so that a whole solve may run on a thread. */
  for (size_t j = 0; j < m; j++) {
    pqn_cholesky_solve(m, k->p, m, 1, k->pq + j * m, m);
    for (size_t i = j; i < m; i++)
      k->schur[i + j * m] += pqn_dot(m, k->q + i * m, k->pq + j * m);
  }
  return pqn_tiled_cholesky(m, k->schur, m, 1);
}

static void forget(lbfgs *b, size_t count) {
  pqn_pairs_drop_oldest(&b->pairs, count);
  b->whole.current = b->reduced.current = false;
}

/* Sets `weights` so that their combination of [Y, S] is a W K^-1 W' v. Old
 * pairs are dropped while rounding error leaves K singular. */
static void find_weights(lbfgs *b, const double *v, bool reduced, double a) {
  pqn_pairs *pairs = &b->pairs;
  middle *k = reduced ? &b->reduced : &b->whole;
  while (pairs->count > 0) {
    pqn_pairs_dot(pairs, v, reduced, b->weights);
    k->current = k->current || factor(b, reduced, k);
    if (k->current) break;
    forget(b, (pairs->count + 3) / 4);
  }
  const size_t m = pairs->count;
  if (m == 0) return;
  double *of_y = b->weights, *of_s = b->weights + m, *work = b->weights + 2 * m;
  pqn_columns_dot(m, k->pq, m, NULL, m, of_y, work);
  pqn_add_scaled(m, work, b->theta, of_s, of_s);
  pqn_cholesky_solve(m, k->schur, m, 1, of_s, m);
  pqn_cholesky_solve(m, k->p, m, 1, of_y, m);
  pqn_scale(m, -1, of_y, of_y);
  pqn_columns_add(m, k->pq, m, NULL, m, of_s, of_y);
  pqn_scale(m, a, of_y, of_y);
  pqn_scale(m, a * b->theta, of_s, of_s);
}

static void times(void *state, const double *v, double *out) {
  lbfgs *b = state;
  find_weights(b, v, false, -1);
  pqn_pairs_combine(&b->pairs, b->theta, v, b->weights, out);
}

static void solve(void *state, const double *free, const double *rhs,
                  double accuracy, double *out) {
  (void)accuracy;
  lbfgs *b = state;
  pqn_pairs_set_free(&b->pairs, free);
  b->reduced.current = false;
  find_weights(b, rhs, true, 1 / b->theta);
  pqn_scale(2 * b->pairs.count, 1 / b->theta, b->weights, b->weights);
  pqn_pairs_combine(&b->pairs, 1 / b->theta, rhs, b->weights, out);
}

static void update(void *state, const pqn_run *run, double curvature) {
  lbfgs *b = state;
  if (pqn_is_curved(run->last)) {
    if (b->pairs.pending) pqn_pairs_dot(&b->pairs, run->s, false, b->weights);
    pqn_pairs_push(&b->pairs, run->s, run->y, run->last.sy);
  }
  b->theta = curvature;
  forget(b, 0);
}

static bool retreat(void *state, double damping) {
  (void)damping;
  lbfgs *b = state;
  const size_t count = b->pairs.count;
  forget(b, count);
  return count > 0;
}

static middle new_middle(size_t memory) {
  const size_t size = memory * memory;
  return (middle){false, PQN_ALLOC(double, size), PQN_ALLOC(double, size),
                  PQN_ALLOC(double, size), PQN_ALLOC(double, size)};
}

pqn_metric pqn_lbfgs_metric(size_t n, size_t memory, int threads) {
  lbfgs *b = PQN_ALLOC(lbfgs, 1);
  *b = (lbfgs){
      .pairs = pqn_new_pairs(n, memory, threads),
      .whole = new_middle(memory),
      .reduced = new_middle(memory),
      .weights = PQN_ALLOC(double, 3 * memory),
  };
  return (pqn_metric){b, update, times, solve, retreat, false, false};
}
