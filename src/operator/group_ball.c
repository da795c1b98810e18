/* Projection onto the set where a weighted sum of group norms is at most a
 * radius.
 *
 * For the Euclidean norm, the vector of norms is projected onto a simplex, and
 * each group is scaled to match (Schmidt, van den Berg, Friedlander and Murphy,
 * 2009).
 *
 * For the maximum norm, each group is clipped at the level that takes t * w[g]
 * from its L1 norm. The weighted sum of those levels is convex, decreasing and
 * piecewise linear in t, so Newton's method from t = 0 ends at the exact root
 * (Chau, Wohlberg and Rodriguez, 2019).
 *
 * In a diagonal metric both norms take that route, since the norm that a
 * group's penalty leaves is still convex in t. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  pqn_groups groups;
  const double *weights; /* NULL for ones */
  double radius;
  bool euclidean;
  double *norms, *wanted; /* one of each for every group */
  double *scratch;        /* as long as the widest group */
  pqn_operator budget;    /* where the norms must lie, if they are too large */
  double guess;           /* the last scaled projection's multiplier */
} group_ball;

static double weighted_sum(const group_ball *s, const double *norms) {
  return s->weights ? pqn_dot(s->groups.count, s->weights, norms)
                    : pqn_sum(s->groups.count, norms);
}

/* Lowers the levels in `wanted` to those for the multiplier t. Returns the rate
 * at which their weighted sum then falls. */
static double lower_levels(const group_ball *s, const double *view, double t) {
  const pqn_groups *groups = &s->groups;
  double rate = 0;
  for (size_t g = 0; g < groups->count; g++) {
    const double weight = s->weights ? s->weights[g] : 1;
    if (s->wanted[g] == 0 || weight == 0) continue;
    const pqn_threshold level =
        pqn_l1_threshold(pqn_group_size(groups, g), view + groups->start[g],
                         t * weight, s->scratch);
    s->wanted[g] = level.base;
    if (level.active > 0) rate += weight * weight / (double)level.active;
  }
  return rate;
}

/* On entry `norms` holds the maximum norms. Leaves the clipping levels in
 * `wanted`. */
static void find_levels(const group_ball *s, const double *view) {
  const size_t count = s->groups.count;
  pqn_copy(count, s->norms, s->wanted);
  for (double t = 0;;) {
    const double rate = lower_levels(s, view, t);
    if (rate == 0) break;
    pqn_copy(count, s->wanted, s->norms);
    const double move = (weighted_sum(s, s->norms) - s->radius) / rate;
    if (!(move > 4 * DBL_EPSILON * t)) break;
    t += move;
    if (s->groups.n > 100000) pqn_poll();
  }
  /* A large t leaves rounding error in the levels, so spend the radius exactly
   * among the last groups that had one. */
  for (size_t g = 0; g < count; g++)
    if (s->norms[g] == 0) s->norms[g] = -DBL_MAX / 4;
  s->budget.prox(s->budget.state, s->norms, 1, s->wanted);
}

/* Leaves each group's norm in `norms`. */
static bool is_inside(const group_ball *s, const double *view) {
  if (s->euclidean)
    pqn_groups_norms(&s->groups, view, s->norms);
  else
    pqn_groups_max_norms(&s->groups, view, s->norms);
  return weighted_sum(s, s->norms) <= s->radius;
}

static void project(void *state, const double *x, double step, double *out) {
  const group_ball *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  if (is_inside(s, view)) {
    pqn_copy(groups->n, x, out);
    return;
  }
  if (s->euclidean) {
    s->budget.prox(s->budget.state, s->norms, step, s->wanted);
    pqn_groups_rescale(groups, view, s->norms, s->wanted, target);
  } else {
    find_levels(s, view);
    pqn_groups_clip(groups, view, s->wanted, target);
  }
  pqn_groups_unpack(groups, x, out);
}

/* Moves `wanted` to `norms`, and replaces it with the norms that the multiplier
 * t leaves. Returns their weighted sum, and the rate at which that falls. */
static pqn_remainder remainders(const group_ball *s, const double *view,
                                const double *steps, double t, bool rising) {
  const pqn_groups *groups = &s->groups;
  double rate = 0;
  if (groups->n > 100000) pqn_poll();
  for (size_t g = 0; g < groups->count; g++) {
    const double weight = s->weights ? s->weights[g] : 1;
    double guess = s->norms[g] = s->wanted[g];
    if (weight == 0 || (rising && guess == 0)) continue;
    const pqn_remainder left =
        (s->euclidean ? pqn_l2_remainder : pqn_max_remainder)(
            pqn_group_size(groups, g), view + groups->start[g],
            pqn_group_gather(groups, g, steps, s->scratch), t * weight, &guess);
    s->wanted[g] = left.norm;
    rate += weight * weight * left.rate;
  }
  return (pqn_remainder){weighted_sum(s, s->wanted), rate};
}

/* On entry `norms` holds the groups' norms. Leaves their radii in `wanted`, and
 * returns the multiplier. */
static double find_radii(group_ball *s, const double *view,
                         const double *steps) {
  const size_t count = s->groups.count;
  const double radius = s->radius, noise = 4 * DBL_EPSILON;
  double t = s->guess;
  pqn_copy(count, s->norms, s->wanted);
  pqn_remainder at = remainders(s, view, steps, t, false);
  for (int tries = 0; t > 0 && at.norm <= radius; tries++) {
    const double back = t - (radius - at.norm) / at.rate;
    t = tries == 0 ? pqn_max((1 - 1e-8) * back, 0) : 0;
    at = remainders(s, view, steps, t, false);
  }
  double before = 0;
  for (double least = noise; at.norm > (1 + 2 * noise) * radius;) {
    const double move = ((1 - noise) * at.norm - radius) / at.rate;
    before = at.norm;
    if (move > least * t) {
      t += move;
    } else {
      t += pqn_max(least * t, DBL_MIN);
      least *= 2;
    }
    at = remainders(s, view, steps, t, true);
  }
  s->guess = isfinite(t) ? t : 0;
  /* A norm may fall a long way between two neighbouring values of t. Going back
   * part of that way spends the radius exactly. */
  if (before > 0 && at.norm < (1 - 2 * noise) * radius) {
    const double share = (radius - at.norm) / (before - at.norm);
    for (size_t g = 0; g < count; g++)
      s->wanted[g] += share * (s->norms[g] - s->wanted[g]);
  }
  return t;
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  group_ball *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  if (is_inside(s, view)) {
    pqn_copy(groups->n, x, out);
    return;
  }
  const double t = find_radii(s, view, steps);
  if (s->euclidean) {
    for (size_t g = 0; g < groups->count; g++) {
      const size_t size = pqn_group_size(groups, g), at = groups->start[g];
      const double *own = pqn_group_gather(groups, g, steps, s->scratch);
      const double lambda = s->weights ? t * s->weights[g] : t;
      pqn_l2_shorten(size, view + at, own, lambda, s->wanted[g], target + at);
    }
  } else {
    pqn_groups_clip(groups, view, s->wanted, target);
  }
  pqn_groups_unpack(groups, x, out);
}

/* The `weights` are finite, or absent for ones. The norm is 2 or Inf. */
pqn_operator pqn_build_group_ball(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  const double *weights = pqn_term_optional(term, "weights", groups.count);
  const double radius = pqn_term_number(term, "radius");
  const pqn_norm_kind norm = pqn_term_norm(term);
  const size_t count = groups.count;
  if (isinf(radius) || (weights && pqn_max_abs(count, weights) == 0))
    return pqn_box(groups.n, NULL, NULL);
  group_ball *s = PQN_ALLOC(group_ball, 1);
  *s = (group_ball){.groups = groups,
                    .weights = weights ? pqn_clone(count, weights) : NULL,
                    .radius = radius,
                    .euclidean = norm == PQN_NORM_2 || groups.widest <= 1,
                    .norms = PQN_ALLOC(double, count),
                    .wanted = PQN_ALLOC(double, count),
                    .scratch = PQN_ALLOC(double, groups.widest)};
  s->budget = weights ? pqn_hyperplane(count, weights, radius, pqn_zeros(count),
                                       pqn_filled(count, INFINITY))
                      : pqn_simplex(count, radius);
  return (pqn_operator){.n = groups.n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project};
}
