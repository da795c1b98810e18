/* Building groups, and moving between a vector and its packed view. */
#include "operator/groups.h"

#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

pqn_groups pqn_groups_from_labels(size_t n, const int *labels, size_t count) {
  size_t first = 0, end = n;
  while (first < end && labels[first] < 1) first++;
  while (first < end && labels[end - 1] < 1) end--;

  size_t *start = PQN_ALLOC(size_t, count + 1);
  memset(start, 0, (count + 1) * sizeof *start);
  bool in_order = true;
  int previous = 1;
  for (size_t i = first; i < end; i++) {
    const int label = labels[i];
    in_order &= label >= previous;
    previous = label;
    if (label < 1) continue;
    if ((size_t)label > count) pqn_fail("`groups` has a label out of range.");
    start[label]++;
  }
  start[0] = in_order ? first : 0;
  for (size_t g = 0; g < count; g++) start[g + 1] += start[g];
  pqn_groups groups = {.n = n, .count = count, .start = start};
  for (size_t g = 0; g < count; g++)
    groups.widest = pqn_max_size(groups.widest, pqn_group_size(&groups, g));
  if (groups.widest * count == start[count] - start[0])
    groups.width = groups.widest;
  if (in_order) return groups;

  /* A counting sort, which keeps each group's coordinates in their order. */
  size_t *member = PQN_ALLOC(size_t, start[count]);
  size_t *next = PQN_ALLOC(size_t, count + 1);
  memcpy(next, start, (count + 1) * sizeof *next);
  for (size_t i = first; i < end; i++)
    if (labels[i] >= 1) member[next[labels[i] - 1]++] = i;
  groups.member = member;
  groups.packed = PQN_ALLOC(double, start[count]);
  return groups;
}

const double *pqn_groups_pack(const pqn_groups *groups, const double *x) {
  if (!groups->member) return x;
  const size_t end = groups->start[groups->count];
  for (size_t k = 0; k < end; k++) groups->packed[k] = x[groups->member[k]];
  return groups->packed;
}

const double *pqn_group_gather(const pqn_groups *groups, size_t g,
                               const double *x, double *scratch) {
  const size_t first = groups->start[g], size = pqn_group_size(groups, g);
  if (!groups->member) return x + first;
  for (size_t k = 0; k < size; k++) scratch[k] = x[groups->member[first + k]];
  return scratch;
}

void pqn_groups_unpack(const pqn_groups *groups, const double *x, double *out) {
  const size_t end = groups->start[groups->count];
  if (!groups->member) {
    pqn_copy(groups->start[0], x, out);
    pqn_copy(groups->n - end, x + end, out + end);
    return;
  }
  if (end < groups->n) pqn_copy(groups->n, x, out);
  for (size_t k = 0; k < end; k++) out[groups->member[k]] = groups->packed[k];
}
