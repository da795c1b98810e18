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
  bool euclidean;
  double *norms, *wanted; /* one of each for every group */
  double *scratch;        /* as long as the widest group */
} each_ball;

static inline void project_group(const void *state, size_t g, size_t size,
                                 const double *x, const double *steps,
                                 double *out) {
  const each_ball *s = state;
  if (!steps)
    pqn_project_l1_ball(size, x, s->radii[g], s->scratch, out);
  else if (s->euclidean)
    pqn_scaled_l2_ball(size, x, steps, s->radii[g], NULL, out);
  else
    pqn_scaled_l1_ball(size, x, steps, s->radii[g], NULL, out);
}

/* Single coordinates are clipped in any metric, and Euclidean balls in their
 * own metric are scaled. Both can be done for all the groups at once. */
static void project_all(const each_ball *s, const double *x, double *out) {
  const pqn_groups *groups = &s->groups;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  if (groups->widest <= 1) {
    pqn_groups_clip(groups, view, s->radii, target);
  } else {
    pqn_groups_norms(groups, view, s->norms);
    pqn_copy(groups->count, s->radii, s->wanted);
    pqn_groups_rescale(groups, view, s->norms, s->wanted, target);
  }
  pqn_groups_unpack(groups, x, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const each_ball *s = state;
  if (s->groups.widest <= 1 || (s->euclidean && !steps))
    project_all(s, x, out);
  else
    pqn_groups_apply(&s->groups, project_group, s, x, steps, s->scratch, out);
}

static void project(void *state, const double *x, double step, double *out) {
  (void)step;
  scaled_project(state, x, NULL, out);
}

/* A `radius` may be infinite. The norm is 1 or 2; the maximum norm's balls are
 * a box. */
pqn_operator pqn_build_each_ball(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  each_ball *s = PQN_ALLOC(each_ball, 1);
  *s = (each_ball){.groups = groups,
                   .radii = pqn_term_doubles(term, "radius", groups.count),
                   .euclidean = pqn_term_norm(term) == PQN_NORM_2,
                   .norms = PQN_ALLOC(double, groups.count),
                   .wanted = PQN_ALLOC(double, groups.count),
                   .scratch = PQN_ALLOC(double, groups.widest)};
  return (pqn_operator){.n = groups.n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project};
}
