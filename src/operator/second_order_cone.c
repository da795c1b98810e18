/* Projection of each group (v, t) onto the cone |v| <= t. A point inside stays,
 * one in the opposite cone goes to zero, and any other goes to the surface at
 * height (|v| + t) / 2. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/scaled.h"

typedef struct {
  pqn_groups groups;
  double *scratch; /* as long as the widest group */
} cones;

static inline void project_group(const void *state, size_t g, size_t size,
                                 const double *x, const double *steps,
                                 double *out) {
  (void)state;
  (void)g;
  if (steps) {
    pqn_scaled_cone(size, x, steps, out);
    return;
  }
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

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const cones *s = state;
  pqn_groups_apply(&s->groups, project_group, s, x, steps, s->scratch, out);
}

static void project(void *state, const double *x, double step, double *out) {
  (void)step;
  scaled_project(state, x, NULL, out);
}

pqn_operator pqn_build_soc(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  cones *s = PQN_ALLOC(cones, 1);
  *s = (cones){groups, groups.member ? PQN_ALLOC(double, groups.widest) : NULL};
  return (pqn_operator){
      .n = term.n, .state = s, .prox = project, .scaled_prox = scaled_project};
}
