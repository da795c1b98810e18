/* Projection of each group onto its own simplex. Within further bounds, a
 * group's simplex is a hyperplane in a box. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  pqn_groups groups;
  const double *totals, *lower, *upper;
  const pqn_operator *planes; /* one for each group, if there are bounds */
  double *scratch;            /* as long as the widest group */
} simplices;

static inline void project_group(const void *state, size_t g, size_t size,
                                 const double *x, const double *steps,
                                 double *out) {
  const simplices *s = state;
  if (s->planes && steps)
    s->planes[g].scaled_prox(s->planes[g].state, x, steps, out);
  else if (s->planes)
    s->planes[g].prox(s->planes[g].state, x, 1, out);
  else if (steps)
    pqn_scaled_simplex(size, x, steps, s->totals[g], NULL, out);
  else
    pqn_project_simplex(size, x, s->totals[g], s->scratch, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const simplices *s = state;
  pqn_groups_apply(&s->groups, project_group, s, x, steps, s->scratch, out);
  if (s->lower) pqn_clamp(s->groups.n, out, s->lower, s->upper, out);
}

static void project(void *state, const double *x, double step, double *out) {
  (void)step;
  scaled_project(state, x, NULL, out);
}

static const pqn_operator *new_planes(const simplices *s) {
  const pqn_groups *groups = &s->groups;
  const size_t end = groups->start[groups->count];
  const double *lower = pqn_clone(end, pqn_groups_pack(groups, s->lower));
  const double *upper = pqn_clone(end, pqn_groups_pack(groups, s->upper));
  const double *ones = pqn_filled(groups->widest, 1);
  pqn_operator *planes = PQN_ALLOC(pqn_operator, groups->count);
  for (size_t g = 0; g < groups->count; g++)
    planes[g] =
        pqn_hyperplane(pqn_group_size(groups, g), ones, s->totals[g],
                       lower + groups->start[g], upper + groups->start[g]);
  return planes;
}

/* The term's own bounds are the simplices'. Tighter ones come as its `box`, and
 * this fails if they leave a group no point. */
pqn_operator pqn_build_simplices(pqn_term term) {
  const pqn_groups groups = pqn_term_groups(term);
  pqn_term_box box = {NULL, NULL};
  if (pqn_term_length(term, "box") > 0)
    box = pqn_term_bounds(pqn_term_part(term, "box"));
  for (size_t g = 0; g < groups.count; g++)
    if (pqn_group_size(&groups, g) == 0)
      pqn_fail("`groups` has a group with no coordinate.");
  simplices *s = PQN_ALLOC(simplices, 1);
  *s = (simplices){.groups = groups,
                   .totals = pqn_term_doubles(term, "total", groups.count),
                   .lower = box.lower,
                   .upper = box.upper,
                   .scratch = PQN_ALLOC(double, groups.widest)};
  if (box.lower) s->planes = new_planes(s);
  return (pqn_operator){.n = groups.n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project,
                        .lower = box.lower,
                        .upper = box.upper};
}
