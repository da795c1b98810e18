/* The weighted sum of group norms. By Moreau's identity its prox takes from
 * each group the projection onto a ball of the dual norm. That shortens the
 * group for the Euclidean norm, and clips it at the L1 ball's threshold for the
 * maximum norm. */
#include "linalg/runtime.h"
#include "operator/catalogue.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  pqn_groups groups;
  const double *weights;
  bool euclidean;
  double *norms, *wanted; /* one of each for every group */
  double *scratch;        /* as long as the widest group */
  pqn_operator shrink;    /* weighted L1, to act on the norms */
} group_penalty;

static void prox(void *state, const double *x, double step, double *out) {
  const group_penalty *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  if (s->euclidean) {
    pqn_groups_norms(groups, view, s->norms);
    s->shrink.prox(s->shrink.state, s->norms, step, s->wanted);
    pqn_groups_rescale(groups, view, s->norms, s->wanted, target);
  } else {
    for (size_t g = 0; g < groups->count; g++) {
      const pqn_threshold t =
          pqn_l1_threshold(pqn_group_size(groups, g), view + groups->start[g],
                           step * s->weights[g], s->scratch);
      s->wanted[g] = t.base;
    }
    pqn_groups_clip(groups, view, s->wanted, target);
  }
  pqn_groups_unpack(groups, x, out);
}

static void scaled_prox(void *state, const double *x, const double *steps,
                        double *out) {
  const group_penalty *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g), at = groups->start[g];
    const double *own = pqn_group_gather(groups, g, steps, s->scratch);
    const double lambda = s->weights[g];
    s->wanted[g] = (s->euclidean ? pqn_l2_remainder : pqn_max_remainder)(
                       size, view + at, own, lambda, NULL)
                       .norm;
    if (s->euclidean)
      pqn_l2_shorten(size, view + at, own, lambda, s->wanted[g], target + at);
  }
  if (!s->euclidean) pqn_groups_clip(groups, view, s->wanted, target);
  pqn_groups_unpack(groups, x, out);
}

static double value(void *state, const double *x) {
  const group_penalty *s = state;
  const double *view = pqn_groups_pack(&s->groups, x);
  if (s->euclidean)
    pqn_groups_norms(&s->groups, view, s->norms);
  else
    pqn_groups_max_norms(&s->groups, view, s->norms);
  return s->shrink.value(s->shrink.state, s->norms);
}

/* The weights are `lambda`, and may be infinite. The norm is 2 or Inf. */
pqn_operator pqn_build_group(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  const double *weights = pqn_term_doubles(term, "lambda", groups.count);
  const pqn_norm_kind norm = pqn_term_norm(term);
  group_penalty *s = PQN_ALLOC(group_penalty, 1);
  *s = (group_penalty){.groups = groups,
                       .weights = weights,
                       .euclidean = norm == PQN_NORM_2 || groups.widest <= 1,
                       .norms = PQN_ALLOC(double, groups.count),
                       .wanted = PQN_ALLOC(double, groups.count),
                       .scratch = PQN_ALLOC(double, groups.widest),
                       .shrink = pqn_l1(groups.count, weights, NULL, NULL)};
  return (pqn_operator){.n = groups.n,
                        .state = s,
                        .prox = prox,
                        .scaled_prox = scaled_prox,
                        .value = value};
}
