/* Projection of each group onto its own ball. These are the dual sets of the
 * group penalties (Schmidt, Kim and Sra, 2011, Example 11.4). */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  pqn_groups groups;
  const double *radii;
  pqn_norm_kind norm;
  double *norms, *wanted; /* one of each for every group */
  double *scratch;        /* as long as the widest group */
} each_ball;

static void project(void *state, const double *x, double step, double *out) {
  const each_ball *s = state;
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  (void)step;
  if (s->norm == PQN_NORM_INF || groups->widest <= 1) {
    pqn_groups_clip(groups, view, s->radii, target);
  } else if (s->norm == PQN_NORM_2) {
    pqn_groups_norms(groups, view, s->norms);
    pqn_copy(groups->count, s->radii, s->wanted);
    pqn_groups_rescale(groups, view, s->norms, s->wanted, target);
  } else {
    for (size_t g = 0; g < groups->count; g++)
      pqn_project_l1_ball(pqn_group_size(groups, g), view + groups->start[g],
                          s->radii[g], s->scratch, target + groups->start[g]);
  }
  pqn_groups_unpack(groups, x, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const each_ball *s = state;
  if (s->norm == PQN_NORM_INF || s->groups.widest <= 1) {
    project(state, x, 1, out);
    return;
  }
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g), at = groups->start[g];
    const double *own = pqn_group_gather(groups, g, steps, s->scratch);
    if (s->norm == PQN_NORM_2)
      pqn_scaled_l2_ball(size, view + at, own, s->radii[g], NULL, target + at);
    else
      pqn_scaled_l1_ball(size, view + at, own, s->radii[g], NULL, target + at);
  }
  pqn_groups_unpack(groups, x, out);
}

/* A `radius` may be infinite. */
pqn_operator pqn_build_each_ball(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  each_ball *s = PQN_ALLOC(each_ball, 1);
  *s = (each_ball){.groups = groups,
                   .radii = pqn_term_doubles(term, "radius", groups.count),
                   .norm = pqn_term_norm(term),
                   .norms = PQN_ALLOC(double, groups.count),
                   .wanted = PQN_ALLOC(double, groups.count),
                   .scratch = PQN_ALLOC(double, groups.widest)};
  return (pqn_operator){.n = groups.n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project};
}
