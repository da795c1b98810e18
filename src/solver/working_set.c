/* The growth of a working set by its worst violators. */
#include "solver/working_set.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* Without it, a long step down a path admits nearly everything. */
static const double LEAST_STRONG_SHARE = 0.9;

pqn_working_set pqn_new_working_set(size_t count) {
  if (count > INT_MAX) pqn_fail("The problem is too large to hold in memory.");
  return (pqn_working_set){.member = PQN_ALLOC(int, count + 1),
                           .contains = PQN_ALLOC_ZEROS(bool, count),
                           .violation = PQN_ALLOC(double, count + 1),
                           .spare = PQN_ALLOC(double, count)};
}

void pqn_working_set_clear(pqn_working_set *set) {
  for (size_t k = 0; k < set->size; k++) set->contains[set->member[k]] = false;
  set->size = set->offered = 0;
}

void pqn_working_set_sort(pqn_working_set *set, size_t end) {
  for (size_t k = 0, next = 0; k < set->size; k++) {
    const bool *at = memchr(set->contains + next, true, end - next);
    next = (size_t)(at - set->contains);
    set->member[k] = (int)next++;
  }
}

/* The kth largest of n numbers, from 0, by Hoare's selection with partitions
 * that take no branch. It destroys x. */
static double select_largest(size_t n, double *x, size_t k) {
  for (;;) {
    const double pivot = x[n / 2];
    size_t above = 0, below = 0;
    for (size_t i = 0; i < n; i++) {
      above += x[i] > pivot;
      below += x[i] < pivot;
    }
    if (k >= above && k < n - below) return pivot;
    const double side = k < above ? 1 : -1;
    if (k >= above) k -= n - below;
    size_t kept = 0;
    for (size_t i = 0; i < n; i++) {
      const double value = x[i];
      x[kept] = value;
      kept += side * value > side * pivot;
    }
    n = kept;
  }
}

size_t pqn_working_set_grow(pqn_working_set *set, size_t least) {
  const size_t before = set->size, offered = set->offered;
  const size_t room = pqn_max_size(before, pqn_max_size(least, 1));
  double level = -INFINITY;
  if (offered > room) {
    pqn_copy(offered, set->violation, set->spare);
    level = select_largest(offered, set->spare, room - 1);
  }
  set->offered = 0;
  for (size_t k = 0; k < offered; k++)
    if (set->violation[k] >= level)
      pqn_working_set_add(set, (size_t)set->member[before + k]);
  return before + offered - set->size;
}

double pqn_strong_rule(double lambda, double previous) {
  return pqn_clip(2 * lambda - previous, LEAST_STRONG_SHARE * lambda, lambda);
}
