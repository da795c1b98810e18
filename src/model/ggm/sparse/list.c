/* The listed pairs of S, and what they say of how dense W will be. */
#include <stdlib.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/sparse/sparse.h"
#include "model/ggm/tuning.h"

static int by_falling_size(const void *a, const void *b) {
  const pqn_ggm_edge *x = a, *y = b;
  if (fabs(x->value) != fabs(y->value))
    return fabs(x->value) > fabs(y->value) ? -1 : 1;
  return x->row - y->row;
}

void pqn_ggm_list_pairs(pqn_ggm_sparse *s) {
  const size_t p = s->model->p, count = s->model->pairs->listed.count;
  const pqn_ggm_edge *pair = s->model->pairs->listed.edge;
  s->listed =
      (pqn_ggm_columns){PQN_ALLOC(size_t, p + 1), PQN_ALLOC(int, 2 * count),
                        PQN_ALLOC(double, 2 * count)};
  const void *mark = pqn_mark();
  size_t *start = s->listed.start, *next = PQN_ALLOC_ZEROS(size_t, p);
  for (size_t e = 0; e < count; e++) {
    next[pair[e].row]++;
    next[pair[e].column]++;
  }
  start[0] = 0;
  size_t longest = 0;
  for (size_t j = 0; j < p; j++) {
    longest = pqn_max_size(longest, next[j]);
    start[j + 1] = start[j] + next[j];
    next[j] = start[j];
  }
  for (size_t e = 0; e < 2 * count; e++) {
    const pqn_ggm_edge both = pair[e / 2];
    const size_t at = next[e % 2 ? both.row : both.column]++;
    s->listed.row[at] = e % 2 ? both.column : both.row;
    s->listed.value[at] = both.value;
    if (e % (1 << 20) == 0) pqn_poll();
  }
  pqn_ggm_edge *column = PQN_ALLOC(pqn_ggm_edge, longest);
  for (size_t j = 0; j < p; j++) {
    int *row = s->listed.row + start[j];
    double *value = s->listed.value + start[j];
    const size_t n = start[j + 1] - start[j];
    for (size_t e = 0; e < n; e++)
      column[e] = (pqn_ggm_edge){row[e], 0, value[e]};
    qsort(column, n, sizeof *column, by_falling_size);
    for (size_t e = 0; e < n; e++) {
      row[e] = column[e].row;
      value[e] = column[e].value;
    }
    if (j % 64 == 0) pqn_poll();
  }
  pqn_release(mark);
}

double pqn_ggm_largest_listed(const pqn_ggm_sparse *s) {
  return pqn_max_abs(s->listed.start[s->model->p], s->listed.value);
}

/* Follows the pairs above lambda from `from`, for as long as the product of
 * their excesses is at least `least`. It gives each variable that it reaches a
 * positive `reach`, lists them in `queue`, and returns how many there are. */
static size_t explore(const pqn_ggm_sparse *s, double lambda, size_t from,
                      double least, double *reach, int *queue) {
  size_t count = 1;
  queue[0] = (int)from;
  reach[from] = 1;
  for (size_t head = 0; head < count; head++) {
    const size_t j = (size_t)queue[head];
    for (size_t e = s->listed.start[j]; e < s->listed.start[j + 1]; e++) {
      const int i = s->listed.row[e];
      const double excess = fabs(s->listed.value[e]) - lambda;
      if (!(excess > 0)) break;
      const double product =
          least > 0 ? reach[j] * excess * s->scale[i] * s->scale[j] : 1;
      if (reach[i] > 0 || product < least) continue;
      reach[i] = product;
      queue[count++] = i;
    }
  }
  pqn_poll();
  return count;
}

double pqn_ggm_most_entries(const pqn_ggm_sparse *s, double lambda) {
  const pqn_ggm_pairs *pairs = s->model->pairs;
  if (!pairs->cheap) return pairs->most_entries;
  const void *mark = pqn_mark();
  const size_t p = s->model->p;
  double *reach = pqn_zeros(p), dense = ORDERING_SHARE * (double)p * (double)p;
  int *queue = PQN_ALLOC(int, p);
  for (size_t j = 0; j < p; j++)
    if (reach[j] == 0)
      dense += pow((double)explore(s, lambda, j, 0, reach, queue), 2);
  pqn_release(mark);
  return dense / SPARSE_COST;
}

double pqn_ggm_probe_entries(const pqn_ggm_sparse *s, double lambda,
                             double most) {
  const void *mark = pqn_mark();
  const size_t p = s->model->p, probes = pqn_min_size(PROBES, p);
  double *reach = pqn_zeros(p), entries = 0;
  int *queue = PQN_ALLOC(int, p);
  for (size_t t = 0; t < probes && entries <= most; t++) {
    const size_t count = explore(s, lambda, (2 * t + 1) * p / (2 * probes),
                                 STAGE_DROP, reach, queue);
    for (size_t e = 0; e < count; e++) reach[queue[e]] = 0;
    entries += (double)(count - 1) * (double)p / (double)probes;
  }
  pqn_release(mark);
  return entries;
}
