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
 * and when every coordinate is held, B = theta I - W K^-1 W'. So one small
 * factorisation, of P and of R + Q P^-1 Q', serves products and solves. */
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/metric.h"
#include "solver/pairs.h"

typedef struct {
  pqn_pairs pairs;
  double theta;
  bool factored;
  double *p, *schur; /* Cholesky factors */
  double *q, *pq;    /* Q', and P^-1 Q' */
  double *weights;   /* one for each column of W */
} lbfgs;

static bool factor(lbfgs *b) {
  const pqn_pairs *pairs = &b->pairs;
  const size_t m = pairs->count, size = 2 * pairs->capacity;
  const int *y = pairs->columns, *s = pairs->columns + m;
  for (size_t i = 0; i < m; i++) {
    const double *held = pairs->held + size * (size_t)s[i];
    const double *loose = pairs->loose + size * (size_t)y[i];
    for (size_t j = 0; j <= i; j++) {
      b->p[i + j * m] = loose[y[j]] / b->theta;
      b->schur[i + j * m] = b->schur[j + i * m] = b->theta * held[s[j]];
      b->q[j + i * m] = held[y[j]];
      b->q[i + j * m] = -loose[s[j]];
    }
    b->p[i + i * m] += pairs->sy[y[i] / 2];
  }
  if (!pqn_cholesky(m, b->p, m)) return false;
  pqn_copy(m * m, b->q, b->pq);
  pqn_cholesky_solve(m, b->p, m, m, b->pq, m);
  pqn_gemm(true, false, m, m, m, 1, b->q, m, b->pq, m, 1, b->schur, m);
  return pqn_cholesky(m, b->schur, m);
}

/* Sets `weights` so that their combination of [Y, S] is a W K^-1 W' v. Old
 * pairs are dropped while rounding error leaves K singular. */
static void find_weights(lbfgs *b, const double *v, bool free_only, double a) {
  pqn_pairs *pairs = &b->pairs;
  while (pairs->count > 0) {
    pqn_pairs_dot(pairs, v, free_only, b->weights);
    b->factored = b->factored || factor(b);
    if (b->factored) break;
    pqn_pairs_drop_oldest(pairs, (pairs->count + 3) / 4);
  }
  const size_t m = pairs->count;
  if (m == 0) return;
  double *of_y = b->weights, *of_s = b->weights + m, *work = b->weights + 2 * m;
  pqn_columns_dot(m, b->pq, m, NULL, m, of_y, work);
  pqn_add_scaled(m, work, b->theta, of_s, of_s);
  pqn_cholesky_solve(m, b->schur, m, 1, of_s, m);
  pqn_cholesky_solve(m, b->p, m, 1, of_y, m);
  pqn_scale(m, -1, of_y, of_y);
  pqn_columns_add(m, b->pq, m, NULL, m, of_s, of_y);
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
  b->factored = false;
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
  b->factored = false;
}

static bool retreat(void *state, double damping) {
  (void)damping;
  lbfgs *b = state;
  const size_t count = b->pairs.count;
  pqn_pairs_drop_oldest(&b->pairs, count);
  return count > 0;
}

pqn_metric pqn_lbfgs_metric(size_t n, size_t memory, int threads) {
  lbfgs *b = PQN_ALLOC(lbfgs, 1);
  *b = (lbfgs){
      .pairs = pqn_new_pairs(n, memory, threads),
      .p = PQN_ALLOC(double, memory *memory),
      .schur = PQN_ALLOC(double, memory *memory),
      .q = PQN_ALLOC(double, memory *memory),
      .pq = PQN_ALLOC(double, memory *memory),
      .weights = PQN_ALLOC(double, 3 * memory),
  };
  return (pqn_metric){b, update, times, solve, retreat, false};
}
