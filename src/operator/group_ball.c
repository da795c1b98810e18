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
 * (Chau, Wohlberg and Rodriguez, 2019). */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"
#include "operator/threshold.h"

typedef struct {
  pqn_groups groups;
  const double *weights; /* NULL for ones */
  double radius;
  bool euclidean;
  double *norms, *wanted; /* one of each for every group */
  double *scratch;        /* as long as the widest group */
  pqn_operator budget;    /* where the norms must lie, if they are too large */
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

/* On entry `norms` holds the peaks. Leaves the clipping levels in `wanted`. */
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

static void project(void *state, const double *x, double step, double *out) {
  const group_ball *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  if (s->euclidean)
    pqn_groups_norms(groups, view, s->norms);
  else
    pqn_groups_peaks(groups, view, s->norms);
  if (weighted_sum(s, s->norms) <= s->radius) {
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

pqn_operator pqn_group_ball(pqn_groups groups, const double *weights,
                            double radius, pqn_norm_kind norm) {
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
  return (pqn_operator){.n = groups.n, .state = s, .prox = project};
}
