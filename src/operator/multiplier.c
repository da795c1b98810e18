/* An operator h plus one constraint c(z) <= 0, or c(z) = 0, through the
 * constraint's Lagrange multiplier t. The prox of h + t c is one call of h's:
 *
 *   c = a'z - b:      at x - t a;
 *   c = |z|^2 / 2:    at x / (1 + t), with the step divided likewise;
 *   c = sum(|z|):     at x shrunk by t, if h is separable.
 *
 * c at that point never rises with t, so a search in one variable solves it. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"
#include "operator/root.h"

typedef struct {
  pqn_operator inner;
  const double *a; /* of unit length, or NULL for a ball */
  pqn_norm_kind norm;
  double bound;
  bool inequality;
  double *x, step, *out; /* the call in progress */
} constrained;

static pqn_probe probe(void *state, double t) {
  const constrained *s = state;
  const size_t n = s->inner.n;
  double step = s->step;
  pqn_poll();
  if (s->a) {
    pqn_add_scaled(n, s->x, -t, s->a, s->out);
  } else if (s->norm == PQN_NORM_2) {
    pqn_scale(n, 1 / (1 + t), s->x, s->out);
    step /= 1 + t;
  } else {
    for (size_t i = 0; i < n; i++) s->out[i] = pqn_shrink(s->x[i], t);
  }
  s->inner.prox(s->inner.state, s->out, step, s->out);
  const double size =
      s->norm == PQN_NORM_2 ? pqn_norm(n, s->out) : pqn_sum_abs(n, s->out);
  const double level = s->a ? pqn_dot(n, s->a, s->out) : size;
  return (pqn_probe){.value = level - s->bound,
                     .tolerance = 4 * DBL_EPSILON * (size + fabs(s->bound))};
}

static pqn_root_problem plan_search(constrained *s, pqn_probe at) {
  const size_t n = s->inner.n;
  /* Beyond this, rounding error could pass for a root. */
  const double reach = 0x1p36;
  const double size = pqn_norm(n, s->x) + pqn_norm(n, s->out) + fabs(s->bound);
  if (s->a) return (pqn_root_problem){probe, s, fabs(at.value), reach * size};
  if (s->norm == PQN_NORM_1)
    return (pqn_root_problem){probe, s, pqn_max(at.value / (double)n, DBL_MIN),
                              size};
  return (pqn_root_problem){probe, s, at.value / s->bound,
                            reach * size / s->bound};
}

static void prox(void *state, const double *x, double step, double *out) {
  constrained *s = state;
  pqn_copy(s->inner.n, x, s->x);
  s->step = step;
  s->out = out;
  pqn_probe at = probe(s, 0);
  if (s->inequality && at.value <= 0) return;
  /* When x is far away one double cannot resolve t. A linear constraint's
   * search then starts again from the shifted point. */
  for (int round = 0; round < 4; round++) {
    const pqn_root_problem search = plan_search(s, at);
    double t = 0;
    const bool found = pqn_find_root(&search, &at, &t);
    if (fabs(at.value) <= (found ? 16 : 1024) * at.tolerance) return;
    if (!found)
      pqn_fail("The constraints have no point in common. Relax one of them.");
    if (!s->a) return;
    pqn_add_scaled(s->inner.n, s->x, -t, s->a, s->x);
  }
}

static double value(void *state, const double *x) {
  const constrained *s = state;
  return s->inner.value(s->inner.state, x);
}

static pqn_operator new_constrained(constrained settings) {
  constrained *s = PQN_ALLOC(constrained, 1);
  *s = settings;
  s->x = PQN_ALLOC(double, s->inner.n);
  return (pqn_operator){.n = s->inner.n,
                        .state = s,
                        .prox = prox,
                        .value = s->inner.value ? value : NULL,
                        .lower = s->inner.lower,
                        .upper = s->inner.upper};
}

pqn_operator pqn_add_plane(pqn_operator inner, const double *a, double b,
                           bool inequality) {
  const double length = pqn_max(pqn_norm(inner.n, a), DBL_MIN);
  double *unit = PQN_ALLOC(double, inner.n);
  pqn_scale(inner.n, 1 / length, a, unit);
  return new_constrained((constrained){.inner = inner,
                                       .a = unit,
                                       .norm = PQN_NORM_2,
                                       .bound = b / length,
                                       .inequality = inequality});
}

pqn_operator pqn_add_ball(pqn_operator inner, double radius,
                          pqn_norm_kind norm) {
  return new_constrained((constrained){
      .inner = inner, .norm = norm, .bound = radius, .inequality = true});
}
