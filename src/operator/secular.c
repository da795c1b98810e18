/* The Euclidean norm in a diagonal metric. Each prox is height * u, where
 * u = x / (p + t q) has unit length, and p and q are linear in the steps s:
 *
 *                          p            q          height
 *   ball                   radius       s          radius
 *   penalty                lambda s     1          t
 *   cone, from h >= 0      h            c + s      h + c t
 *   cone, from h < 0       -h s / c     1 + s / c  t
 *
 * Here h and c are the cone's last element and its step. 1 / |u| is concave and
 * nearly linear in t, so Newton's method rises to the root in a few steps (More
 * and Sorensen, 1983). Nothing is subtracted, so no coordinate loses digits. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/lanes.h"
#include "operator/scaled.h"

typedef struct {
  size_t n;
  const double *x, *steps;
  double p0, p1, q0, q1; /* p = p0 + p1 s and q = q0 + q1 s */
} equation;

typedef struct {
  double t;
  double squares;        /* sum(u^2) */
  double plain, stepped; /* sum(u^2 / (p + t q)), and with each term times s */
} trial;

#define PQN_KERNEL_FILE "operator/secular_kernels.h"
#include "linalg/each_isa.h"

/* On fewer elements, as in a field's edges, scalar loops beat the kernels. */
enum { FEW = 10 };

static inline double divisor(const equation *e, double t, size_t i) {
  return pqn_max((e->p0 + t * e->q0) + (e->p1 + t * e->q1) * e->steps[i],
                 DBL_MIN);
}

static inline double lower_bound(const equation *e) {
  if (e->n >= FEW) return PQN_DISPATCH(lower_bound)(*e);
  double bound = 0;
  for (size_t i = 0; i < e->n; i++)
    bound = pqn_max((fabs(e->x[i]) - (e->p0 + e->p1 * e->steps[i])) /
                        (e->q0 + e->q1 * e->steps[i]),
                    bound);
  return bound;
}

static inline trial try_at(const equation *e, double t) {
  if (e->n >= FEW) return PQN_DISPATCH(try_at)(*e, t);
  double squares = 0, plain = 0, stepped = 0;
  for (size_t i = 0; i < e->n; i++) {
    const double inverse = 1 / divisor(e, t, i), u = e->x[i] * inverse;
    squares += u * u;
    plain += u * u * inverse;
    stepped += u * u * inverse * e->steps[i];
  }
  return (trial){t, squares, plain, stepped};
}

static inline void stretch(const equation *e, double t, double height,
                           double *out) {
  if (e->n >= FEW) PQN_DISPATCH(stretch)(*e, t, height, out);
  for (size_t i = 0; e->n < FEW && i < e->n; i++)
    out[i] = height / divisor(e, t, i) * e->x[i];
}

/* The least t >= 0 with |u| <= 1. */
static trial solve(const equation *e, double *guess) {
  const double least = lower_bound(e);
  trial at = try_at(e, guess ? pqn_max(*guess, least) : least);
  for (bool rising = false;;) {
    const double excess = sqrt(at.squares) - 1;
    if (!(fabs(excess) > 2 * DBL_EPSILON) || (rising && excess < 0)) break;
    rising = excess > 0;
    const double rate = e->q0 * at.plain + e->q1 * at.stepped;
    const double next = pqn_max(at.t + excess * (at.squares / rate), least);
    if (!(rising ? next > at.t : next < at.t)) break;
    /* No element of u changes by a larger share than t does, and the error that
     * is left is about the square of that. */
    if (fabs(next - at.t) <= 1e-8 * at.t) {
      at.t = next;
      break;
    }
    at = try_at(e, next);
  }
  if (guess) *guess = at.t;
  return at;
}

void pqn_scaled_l2_ball(size_t n, const double *x, const double *steps,
                        double radius, double *guess, double *out) {
  if (pqn_norm(n, x) <= radius) {
    pqn_copy(n, x, out);
    return;
  }
  const equation e = {n, x, steps, .p0 = radius, .q1 = 1};
  stretch(&e, radius > 0 ? solve(&e, guess).t : 0, radius, out);
}

void pqn_scaled_cone(size_t n, const double *x, const double *steps,
                     double *out) {
  const size_t last = n - 1;
  const double h = x[last], c = steps[last];
  if (pqn_norm(last, x) <= h) {
    pqn_copy(n, x, out);
    return;
  }
  const equation e = h >= 0 ? (equation){last, x, steps, h, 0, c, 1}
                            : (equation){last, x, steps, 0, -h / c, 1, 1 / c};
  const double t = solve(&e, NULL).t;
  out[last] = h >= 0 ? h + c * t : t;
  stretch(&e, t, out[last], out);
}

void pqn_l2_shorten(size_t n, const double *x, const double *steps,
                    double lambda, double remainder, double *out) {
  const equation e = {n, x, steps, .p1 = lambda, .q0 = 1};
  stretch(&e, remainder, remainder, out);
}

pqn_remainder pqn_l2_remainder(size_t n, const double *x, const double *steps,
                               double lambda, double *guess) {
  const trial at =
      solve(&(equation){n, x, steps, .p1 = lambda, .q0 = 1}, guess);
  return (pqn_remainder){at.t, at.t > 0 ? at.stepped / at.plain : 0};
}
