/* f(W) = -log det(S + W) (Schmidt, van den Berg, Friedlander and Murphy, 2009).
 * With K the inverse of S + W, the gradient is -K and the Hessian takes V to
 * K V K. The value needs only a Cholesky factor, a third of the work of K, so
 * the gradient waits until a line search has accepted the point. */
#include "loss/logdet.h"

#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

typedef struct {
  size_t p;
  const double *cov;
  double *factor;         /* at the point evaluated last */
  double *inverse, *half; /* K at the Hessian's point, and K V */
} logdet;

/* The lower triangle of out = base + (x + x') / 2, for a `base` that may be
 * NULL. Working in strips keeps the rows of x in cache. */
static void symmetric_part(size_t p, const double *base, const double *x,
                           double *out) {
  const size_t strip = 32;
  for (size_t top = 0; top < p; top += strip) {
    const size_t end = pqn_min_size(top + strip, p);
    for (size_t j = 0; j < end; j++)
      for (size_t i = pqn_max_size(top, j); i < end; i++)
        out[i + j * p] =
            (base ? base[i + j * p] : 0) + (x[i + j * p] + x[j + i * p]) / 2;
  }
}

static double evaluate(void *state, const double *x,
                       double *gradient) { /* NOLINT: pqn_loss fixes the type */
  const logdet *f = state;
  (void)gradient;
  symmetric_part(f->p, f->cov, x, f->factor);
  if (!pqn_cholesky(f->p, f->factor, f->p)) return INFINITY;
  return -pqn_cholesky_logdet(f->p, f->factor, f->p);
}

static void write_gradient(void *state, const double *x, double *gradient) {
  const logdet *f = state;
  (void)x;
  for (size_t j = 0; j < f->p; j++)
    pqn_copy(f->p - j, f->factor + j + j * f->p, gradient + j + j * f->p);
  pqn_cholesky_invert(f->p, gradient, f->p);
  pqn_scale(f->p * f->p, -1, gradient, gradient);
}

static const double *hessian_at(void *state, const double *x) {
  const logdet *f = state;
  symmetric_part(f->p, f->cov, x, f->inverse);
  if (!pqn_cholesky(f->p, f->inverse, f->p))
    pqn_fail(
        "`cov` plus `par` is not positive definite, so it has no Hessian.");
  pqn_cholesky_invert(f->p, f->inverse, f->p);
  return NULL;
}

static void hessian_times(void *state, const double *v, double *out) {
  const logdet *f = state;
  const size_t p = f->p, strip = 64;
  symmetric_part(p, NULL, v, out);
  pqn_mirror_lower(p, out, p);
  pqn_gemm(false, false, p, p, p, 1, f->inverse, p, out, p, 0, f->half, p);
  /* The product is symmetric, so only its lower triangle is formed. */
  for (size_t j = 0; j < p; j += strip) {
    pqn_gemm(false, false, p - j, pqn_min_size(strip, p - j), p, 1, f->half + j,
             p, f->inverse + j * p, p, 0, out + j + j * p, p);
    pqn_poll();
  }
  pqn_mirror_lower(p, out, p);
}

pqn_loss pqn_logdet_loss(size_t p, const double *cov) {
  logdet *f = PQN_ALLOC(logdet, 1);
  *f = (logdet){p, cov, PQN_ALLOC(double, p *p), PQN_ALLOC(double, p *p),
                PQN_ALLOC(double, p *p)};
  return (pqn_loss){.n = p * p,
                    .state = f,
                    .evaluate = evaluate,
                    .gradient = write_gradient,
                    .hessian_at = hessian_at,
                    .hessian_times = hessian_times};
}
