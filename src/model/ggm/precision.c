/* Building and ordering a sparse symmetric matrix. */
#include "model/ggm/precision.h"

#include <math.h>
#include <string.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"

void pqn_ggm_reset(pqn_ggm_precision *k, size_t p) {
  if (!k->diagonal || p > k->p) k->diagonal = PQN_ALLOC(double, p);
  k->p = p;
  k->count = 0;
}

void pqn_ggm_reserve_edges(pqn_ggm_precision *k, size_t capacity) {
  if (capacity <= k->capacity) return;
  pqn_ggm_edge *larger = PQN_ALLOC(pqn_ggm_edge, capacity);
  if (k->count > 0) memcpy(larger, k->edge, k->count * sizeof *larger);
  k->edge = larger;
  k->capacity = capacity;
}

void pqn_ggm_add_edge(pqn_ggm_precision *k, size_t i, size_t j, double value) {
  if (k->count == k->capacity)
    pqn_ggm_reserve_edges(k, 2 * k->count + 4 * k->p);
  k->edge[k->count++] =
      (pqn_ggm_edge){(int)pqn_min_size(i, j), (int)pqn_max_size(i, j), value};
}

/* A stable counting sort. */
static void sort_by(bool column, const pqn_ggm_precision *k,
                    const pqn_ggm_edge *from, pqn_ggm_edge *to) {
  size_t *next = PQN_ALLOC_ZEROS(size_t, k->p + 1);
  for (size_t e = 0; e < k->count; e++)
    next[(column ? from[e].column : from[e].row) + 1]++;
  for (size_t j = 0; j < k->p; j++) next[j + 1] += next[j];
  for (size_t e = 0; e < k->count; e++)
    to[next[column ? from[e].column : from[e].row]++] = from[e];
}

void pqn_ggm_sort_edges(pqn_ggm_precision *k) {
  size_t sorted = 1;
  for (const pqn_ggm_edge *e = k->edge; sorted < k->count; sorted++, e++)
    if (e[1].column == e->column ? e[1].row < e->row : e[1].column < e->column)
      break;
  if (sorted >= k->count) return;
  const void *mark = pqn_mark();
  pqn_ggm_edge *spare = PQN_ALLOC(pqn_ggm_edge, k->count);
  sort_by(false, k, k->edge, spare);
  sort_by(true, k, spare, k->edge);
  pqn_release(mark);
}

pqn_ggm_columns pqn_ggm_both_triangles(const pqn_ggm_precision *k) {
  const size_t p = k->p, total = p + 2 * k->count;
  const pqn_ggm_columns out = {PQN_ALLOC(size_t, p + 1), PQN_ALLOC(int, total),
                               PQN_ALLOC(double, total)};
  size_t *next = PQN_ALLOC_ZEROS(size_t, p);
  for (size_t e = 0; e < k->count; e++) {
    next[k->edge[e].row]++;
    next[k->edge[e].column]++;
  }
  out.start[0] = 0;
  for (size_t j = 0; j < p; j++) {
    out.start[j + 1] = out.start[j] + next[j] + 1;
    out.row[out.start[j]] = (int)j;
    out.value[out.start[j]] = k->diagonal[j];
    next[j] = out.start[j] + 1;
  }
  for (size_t e = 0; e < k->count; e++) {
    const pqn_ggm_edge edge = k->edge[e];
    const size_t upper = next[edge.column]++, lower = next[edge.row]++;
    out.row[upper] = edge.row;
    out.row[lower] = edge.column;
    out.value[upper] = out.value[lower] = edge.value;
  }
  return out;
}

double pqn_ggm_make_definite(pqn_ggm_precision *k, pqn_routes *routes) {
  static const double factors[] = {0.99, 0.9, 0.7, 0.5, 0.3, 0.1};
  double logdet = pqn_ggm_logdet(k, 1, routes);
  for (size_t t = 0; isnan(logdet) && k->count > 0; t++) {
    if (t == sizeof factors / sizeof *factors) k->count = 0;
    for (size_t e = 0; e < k->count; e++) k->edge[e].value *= factors[t];
    logdet = pqn_ggm_logdet(k, 1, routes);
  }
  return logdet;
}

void pqn_ggm_make_dominant(pqn_ggm_precision *k) {
  const void *mark = pqn_mark();
  double *sum = pqn_zeros(k->p);
  pqn_ggm_edge *const end = k->edge + k->count;
  for (const pqn_ggm_edge *e = k->edge; e < end; e++) {
    sum[e->row] += fabs(e->value) / k->diagonal[e->row];
    sum[e->column] += fabs(e->value) / k->diagonal[e->column];
  }
  for (pqn_ggm_edge *e = k->edge; e < end; e++)
    e->value *= pqn_min(0.99 / pqn_max(sum[e->row], sum[e->column]), 1);
  pqn_release(mark);
}

void pqn_ggm_expand(const pqn_ggm_precision *k, double *out) {
  const size_t p = k->p;
  pqn_fill(p * p, 0, out);
  for (size_t j = 0; j < p; j++) out[j + j * p] = k->diagonal[j];
  for (size_t e = 0; e < k->count; e++) {
    const size_t i = (size_t)k->edge[e].row, j = (size_t)k->edge[e].column;
    out[i + j * p] = out[j + i * p] = k->edge[e].value;
  }
}

/* Inverts in place the submatrix of the p x p matrix `a` on n `members`. */
static bool invert_block(size_t p, double *a, size_t n, const size_t *members) {
  double *block = PQN_ALLOC(double, n *n);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++)
      block[i + j * n] = a[members[i] + members[j] * p];
  if (!pqn_cholesky(n, block, n)) return false;
  pqn_cholesky_invert(n, block, n);
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++)
      a[members[i] + members[j] * p] = block[i + j * n];
  return true;
}

bool pqn_ggm_invert(const pqn_ggm_precision *k, const int *component,
                    double *out) {
  size_t *members = PQN_ALLOC(size_t, k->p);
  pqn_ggm_expand(k, out);
  for (size_t label = 1; label <= k->p; label++) {
    size_t n = 0;
    for (size_t j = 0; j < k->p; j++)
      if ((size_t)component[j] == label) members[n++] = j;
    if (n == 0) break;
    const void *mark = pqn_mark();
    if (!invert_block(k->p, out, n, members)) return false;
    pqn_release(mark);
    pqn_poll();
  }
  return true;
}
