/* An operator h plus one constraint c(z) <= 0, or c(z) = 0, through the
 * constraint's Lagrange multiplier t. The prox of h + t c is one call of h's:
 *
 *   c = a'z - b:      at x - t a;
 *   c = |z|^2 / 2:    at x / (1 + t), with the step divided likewise;
 *   c = sum(|z|):     at x shrunk by t, if h is separable.
 *
 * c at that point never rises with t, so a search in one variable solves it.
 * In a diagonal metric, each coordinate takes t times its own step. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/root.h"
#include "operator/scaled.h"

/* Beyond this multiple of the point's size, rounding could pass for a root. */
static const double LARGEST_MULTIPLIER = 0x1p36;

/* A root counts if it leaves this many times the residual's rounding error. A
 * search that ran to its limit may leave more, since sets that only touch have
 * no finite multiplier. */
static const double SLACK_AT_ROOT = 16, SLACK_AT_LIMIT = 1024;

/* When x is far away one double cannot resolve t. The search then starts again
 * from the shifted point, and gains sixteen digits each time. */
enum { MOST_ROUNDS = 4 };

typedef struct {
  pqn_operator inner;
  const double *a; /* of unit length, or NULL for a ball */
  pqn_norm_kind norm;
  double bound;
  bool inequality;
  double *x, step, *out; /* the call in progress */
  const double *steps;   /* NULL unless the call is scaled */
  double *damped;        /* the steps under a Euclidean ball */
  double guess;          /* the size of the last scaled call's multiplier */
} constrained;

static bool is_l2_ball(const constrained *s) {
  return !s->a && s->norm == PQN_NORM_2;
}

/* Where the multiplier of a plane or an L1 ball takes x. */
static void shift(const constrained *s, double t, double *out) {
  const size_t n = s->inner.n;
  const double *x = s->x, *a = s->a, *steps = s->steps;
  if (a && steps)
    for (size_t i = 0; i < n; i++) out[i] = x[i] - t * (a[i] * steps[i]);
  else if (a)
    pqn_add_scaled(n, x, -t, a, out);
  else if (steps)
    for (size_t i = 0; i < n; i++) out[i] = pqn_shrink(x[i], t * steps[i]);
  else
    for (size_t i = 0; i < n; i++) out[i] = pqn_shrink(x[i], t);
}

static pqn_probe probe(void *state, double t) {
  const constrained *s = state;
  const size_t n = s->inner.n;
  const double step = is_l2_ball(s) ? s->step / (1 + t) : s->step;
  pqn_poll();
  if (is_l2_ball(s))
    pqn_scale(n, 1 / (1 + t), s->x, s->out);
  else
    shift(s, t, s->out);
  s->inner.prox(s->inner.state, s->out, step, s->out);
  const double size =
      s->norm == PQN_NORM_2 ? pqn_norm(n, s->out) : pqn_sum_abs(n, s->out);
  const double level = s->a ? pqn_dot(n, s->a, s->out) : size;
  return (pqn_probe){.value = level - s->bound,
                     .tolerance = 4 * DBL_EPSILON * (size + fabs(s->bound))};
}

/* A Euclidean ball's residual is 1 / radius - 1 / norm, times radius^2, which
 * is nearly linear in t. */
static pqn_probe scaled_probe(void *state, double t) {
  const constrained *s = state;
  const size_t n = s->inner.n;
  double *z = s->out, level = 0, size = 0;
  pqn_poll();
  if (is_l2_ball(s))
    pqn_damp(n, t, s->x, s->steps, z, s->damped);
  else
    shift(s, t, z);
  s->inner.scaled_prox(s->inner.state, z, is_l2_ball(s) ? s->damped : s->steps,
                       z);
  if (s->a) {
    level = pqn_dot(n, s->a, z);
    for (size_t i = 0; i < n; i++) size += fabs(s->a[i] * z[i]);
  } else {
    level = size = is_l2_ball(s) ? pqn_norm(n, z) : pqn_sum_abs(n, z);
  }
  const double unit = is_l2_ball(s) && size > 0 ? s->bound / size : 1;
  return (pqn_probe){.value = unit * (level - s->bound),
                     .tolerance =
                         unit * 4 * DBL_EPSILON * (size + fabs(s->bound))};
}

/* The first stride is the last call's root, or one that cannot overshoot. The
 * limit is that of the plain search, for the coordinate that moves least. */
static pqn_root_problem plan_scaled_search(constrained *s, pqn_probe at) {
  const size_t n = s->inner.n;
  const double size = pqn_norm(n, s->x) + pqn_norm(n, s->out) + fabs(s->bound);
  double rate = 0, slowest = INFINITY;
  for (size_t i = 0; i < n; i++) {
    const double a = s->a ? fabs(s->a[i]) : 1, speed = a * s->steps[i];
    rate += a * speed;
    if (speed > 0) slowest = pqn_min(speed, slowest);
  }
  const double unit = is_l2_ball(s) ? s->bound : 1;
  const double stride = pqn_max(fabs(at.value) / (unit * rate), DBL_MIN);
  const double limit = LARGEST_MULTIPLIER * size / (unit * slowest);
  return (pqn_root_problem){scaled_probe, s, pqn_max(s->guess, stride),
                            pqn_min(limit, DBL_MAX / 4)};
}

static pqn_root_problem plan_search(constrained *s, pqn_probe at) {
  if (s->steps) return plan_scaled_search(s, at);
  const size_t n = s->inner.n;
  const double size = pqn_norm(n, s->x) + pqn_norm(n, s->out) + fabs(s->bound);
  if (s->a)
    return (pqn_root_problem){probe, s, fabs(at.value),
                              LARGEST_MULTIPLIER * size};
  if (s->norm == PQN_NORM_1)
    return (pqn_root_problem){probe, s, pqn_max(at.value / (double)n, DBL_MIN),
                              size};
  return (pqn_root_problem){probe, s, at.value / s->bound,
                            LARGEST_MULTIPLIER * size / s->bound};
}

/* An inner prox that cancels digits moves in jumps, and may jump over the
 * plane. The point where that jump crosses the plane is on it exactly. */
static void cross_jump(constrained *s, pqn_probe at) {
  const size_t n = s->inner.n;
  const pqn_root_problem search = plan_scaled_search(s, at);
  double *near = pqn_clone(n, s->out), *far = s->out;
  for (int k = 0; ldexp(search.stride, 2 * k) < search.limit; k++) {
    const double t = ldexp(search.stride, 2 * k);
    const pqn_probe beyond = scaled_probe(s, copysign(t, at.value));
    if ((beyond.value > 0) != (at.value > 0)) {
      const double span = at.value - beyond.value;
      const bool closer = fabs(at.value) < fabs(beyond.value);
      for (size_t i = 0; i < n; i++)
        far[i] = closer ? near[i] + at.value / span * (far[i] - near[i])
                        : far[i] + beyond.value / span * (far[i] - near[i]);
      return;
    }
    pqn_copy(n, far, near);
    at = beyond;
  }
}

static void solve(constrained *s, const double *x, double *out) {
  pqn_probe (*const measure)(void *, double) = s->steps ? scaled_probe : probe;
  pqn_copy(s->inner.n, x, s->x);
  s->out = out;
  pqn_probe at = measure(s, 0);
  if (s->inequality && at.value <= 0) return;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    const pqn_root_problem search = plan_search(s, at);
    double t = 0;
    const bool found = pqn_find_root(&search, &at, &t);
    const bool met = fabs(at.value) <=
                     (found ? SLACK_AT_ROOT : SLACK_AT_LIMIT) * at.tolerance;
    if (s->steps) s->guess = met && found && round == 0 ? fabs(t) : 0;
    if (met) return;
    if (!found) pqn_fail_disjoint();
    if (is_l2_ball(s)) return; /* it scales x, which cancels no digits */
    /* Shrinking cannot be undone, so it stops short of the root. */
    shift(s, s->a ? t : (1 - 4 * DBL_EPSILON) * t, s->x);
    if (s->a) continue;
    at = measure(s, 0);
    if (at.value <= 0) return;
  }
  if (s->steps && s->a) cross_jump(s, at);
}

static void prox(void *state, const double *x, double step, double *out) {
  constrained *s = state;
  s->step = step;
  s->steps = NULL;
  solve(s, x, out);
}

static void scaled_prox(void *state, const double *x, const double *steps,
                        double *out) {
  constrained *s = state;
  const void *mark = pqn_mark();
  s->steps = steps;
  s->damped = is_l2_ball(s) ? PQN_ALLOC(double, s->inner.n) : NULL;
  solve(s, x, out);
  pqn_release(mark);
}

static double value(void *state, const double *x) {
  const constrained *s = state;
  return s->inner.value(s->inner.state, x);
}

static constrained read_plane(pqn_term plane) {
  const double *a = pqn_term_doubles(plane, "a", plane.n);
  const double length = pqn_max(pqn_norm(plane.n, a), DBL_MIN);
  double *unit = PQN_ALLOC(double, plane.n);
  pqn_scale(plane.n, 1 / length, a, unit);
  return (constrained){.a = unit,
                       .norm = PQN_NORM_2,
                       .bound = pqn_term_number(plane, "b") / length,
                       .inequality = pqn_term_flag(plane, "inequality")};
}

static constrained read_ball(pqn_term ball) {
  return (constrained){.norm = pqn_term_norm(ball),
                       .bound = pqn_term_number(ball, "radius"),
                       .inequality = true};
}

/* `inner` is h, and `by` is a plane or a ball of positive radius. The prox
 * fails if they have no common point. */
pqn_operator pqn_build_multiplier(pqn_term term) {
  const pqn_term by = pqn_term_part(term, "by");
  constrained *s = PQN_ALLOC(constrained, 1);
  *s = pqn_term_equals(by, "kind", "ball") ? read_ball(by) : read_plane(by);
  s->inner = pqn_term_operator(pqn_term_part(term, "inner"));
  s->x = PQN_ALLOC(double, term.n);
  return (pqn_operator){.n = term.n,
                        .state = s,
                        .prox = prox,
                        .scaled_prox =
                            s->inner.scaled_prox ? scaled_prox : NULL,
                        .value = s->inner.value ? value : NULL,
                        .lower = s->inner.lower,
                        .upper = s->inner.upper};
}
