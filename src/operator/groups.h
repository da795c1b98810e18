/* Disjoint groups of coordinates. Some coordinates may be in no group.
 *
 * Operators work on a packed view of a vector, in which group g is the run from
 * start[g] up to start[g + 1]. If the groups are consecutive runs already, then
 * the vector is its own view and nothing is copied. */
#ifndef PQN_OPERATOR_GROUPS_H
#define PQN_OPERATOR_GROUPS_H

#include <stddef.h>

typedef struct {
  size_t n;             /* coordinates, those in no group included */
  size_t count;         /* groups; a group may be empty */
  const size_t *start;  /* count + 1 offsets into the packed view */
  size_t widest;        /* the largest group's size */
  size_t width;         /* every group's size, or 0 if they differ */
  const size_t *member; /* each packed element's coordinate; NULL if the same */
  double *packed;       /* the view's storage; NULL if `member` is */
} pqn_groups;

/* From n labels between 1 and count. A label below 1, such as R's NA, leaves
 * its coordinate out; one above count is an error. */
pqn_groups pqn_groups_from_labels(size_t n, const int *labels, size_t count);

static inline size_t pqn_group_size(const pqn_groups *groups, size_t g) {
  return groups->start[g + 1] - groups->start[g];
}

/* The packed view of x. It is valid until the next call. */
const double *pqn_groups_pack(const pqn_groups *groups, const double *x);

/* Group g's elements of x, which is not packed. They are copied to `scratch`,
 * which is as long as the widest group, unless they are a run already. */
const double *pqn_group_gather(const pqn_groups *groups, size_t g,
                               const double *x, double *scratch);

/* Where to write the packed form of `out`. This may be the view of x. */
static inline double *pqn_groups_target(const pqn_groups *groups, double *out) {
  return groups->member ? groups->packed : out;
}

/* Completes `out` from what was written to its target, and from x for the
 * coordinates that are in no group. */
void pqn_groups_unpack(const pqn_groups *groups, const double *x, double *out);

/* The prox of group g alone. NULL steps mean the Euclidean metric. `out` may be
 * the same array as x. */
typedef void pqn_group_prox(const void *state, size_t g, size_t size,
                            const double *x, const double *steps, double *out);

/* Applies `prox` to each group of x that is not empty. x, `steps` and `out` are
 * not packed, and `scratch` is pqn_group_gather()'s, for the steps. This is
 * inline so that `prox` is too, since groups are often tiny. */
static inline __attribute__((always_inline)) void
pqn_groups_apply(const pqn_groups *groups, pqn_group_prox *prox,
                 const void *state, const double *x, const double *steps,
                 double *scratch, double *out) {
  const double *view = pqn_groups_pack(groups, x);
  double *target = pqn_groups_target(groups, out);
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g), at = groups->start[g];
    const double *own =
        steps ? pqn_group_gather(groups, g, steps, scratch) : NULL;
    if (size > 0) prox(state, g, size, view + at, own, target + at);
  }
  pqn_groups_unpack(groups, x, out);
}

/* These take packed views, and arrays with one number for each group. `out` may
 * be the same array as `view`. */

/* Each group's Euclidean norm, safe from overflow and underflow. */
void pqn_groups_norms(const pqn_groups *groups, const double *view,
                      double *norms);
/* Each group's largest absolute value. */
void pqn_groups_max_norms(const pqn_groups *groups, const double *view,
                          double *norms);
/* Scales each group from its Euclidean norm to one that is no larger.
 * Overwrites `wanted`. */
void pqn_groups_rescale(const pqn_groups *groups, const double *view,
                        const double *norms, double *wanted, double *out);
/* Clips each group to plus or minus its limit. */
void pqn_groups_clip(const pqn_groups *groups, const double *view,
                     const double *limits, double *out);

#endif
