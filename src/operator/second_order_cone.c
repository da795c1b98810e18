/* Projection of each group (v, t) onto the cone |v| <= t. A point inside stays,
 * one in the opposite cone goes to zero, and any other goes to the surface at
 * height (|v| + t) / 2. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/scaled.h"

static void project_group(size_t size, const double *x, double *out) {
  const size_t last = size - 1;
  const double norm = pqn_norm(last, x), t = x[last];
  if (norm <= t) {
    pqn_copy(size, x, out);
  } else if (norm <= -t) {
    pqn_fill(size, 0, out);
  } else {
    out[last] = norm / 2 + t / 2;
    pqn_scale(last, out[last] / norm, x, out);
  }
}

static void project(void *state, const double *x, double step, double *out) {
  const pqn_groups *groups = state;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  (void)step;
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g), at = groups->start[g];
    if (size > 0) project_group(size, view + at, target + at);
  }
  pqn_groups_unpack(groups, x, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const pqn_groups *groups = state;
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  const void *mark = pqn_mark();
  double *scratch = groups->member ? PQN_ALLOC(double, groups->widest) : NULL;
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g), at = groups->start[g];
    const double *own = pqn_group_gather(groups, g, steps, scratch);
    if (size > 0) pqn_scaled_cone(size, view + at, own, target + at);
  }
  pqn_release(mark);
  pqn_groups_unpack(groups, x, out);
}

pqn_operator pqn_build_soc(pqn_term term) {
  pqn_groups *s = PQN_ALLOC(pqn_groups, 1);
  *s = pqn_term_groups(term);
  return (pqn_operator){
      .n = term.n, .state = s, .prox = project, .scaled_prox = scaled_project};
}
