/* What is joined to what: neighbours, components and constant regions. */
#include <math.h>

#include "linalg/runtime.h"
#include "model/tv/parts.h"
#include "model/tv/tuning.h"

static int find_root(int *parent, int v) {
  while (parent[v] != v) v = parent[v] = parent[parent[v]];
  return v;
}

static bool is_level(const double *b, size_t from, size_t to) {
  return fabs(b[to] - b[from]) <= ROUNDING * fabs(b[to]);
}

/* A region's root is its first node, so a parent never follows its child. */
int *pqn_tv_regions(const pqn_tv_problem *problem, const double *b) {
  int *parent = PQN_ALLOC(int, problem->nodes);
  for (size_t v = 0; v < problem->nodes; v++) parent[v] = (int)v;
  for (size_t e = 0; e < problem->edges; e++) {
    const size_t from = pqn_tv_tail(problem, e), to = pqn_tv_head(problem, e);
    if (b && !is_level(b, from, to)) continue;
    const int left = find_root(parent, (int)from);
    const int right = find_root(parent, (int)to);
    if (left < right)
      parent[right] = left;
    else
      parent[left] = right;
  }
  for (size_t v = 0; v < problem->nodes; v++) parent[v] = parent[parent[v]];
  return parent;
}

size_t pqn_tv_count_regions(const pqn_tv_problem *problem, const double *b) {
  size_t regions = 0;
  if (!problem->from) {
    /* Every segment of a chain has some weight. */
    for (size_t e = 0; e < problem->edges; e++)
      regions += !is_level(b, e, e + 1);
    return regions + 1;
  }
  const int *root = pqn_tv_regions(problem, b);
  bool *counted = PQN_ALLOC_ZEROS(bool, problem->nodes);
  for (size_t v = 0; v < problem->nodes; v++) {
    if (counted[root[v]] || pqn_tv_weight(problem, v) == 0) continue;
    counted[root[v]] = true;
    regions++;
  }
  return regions;
}

pqn_tv_box pqn_tv_data_box(const pqn_tv_problem *problem) {
  const size_t n = problem->nodes;
  const pqn_tv_box box = {pqn_filled(n, HUGE_VAL), pqn_filled(n, -HUGE_VAL)};
  const int *root = pqn_tv_regions(problem, NULL);
  double weight = 0, moment = 0;
  for (size_t v = 0; v < n; v++) {
    const double w = pqn_tv_weight(problem, v), y = problem->y[v];
    if (w == 0) continue;
    weight += w;
    moment += w * y;
    box.lower[root[v]] = pqn_min(box.lower[root[v]], y);
    box.upper[root[v]] = pqn_max(box.upper[root[v]], y);
  }
  for (size_t v = 0; v < n; v++) {
    const bool empty = box.lower[root[v]] > box.upper[root[v]];
    box.lower[v] = empty ? moment / weight : box.lower[root[v]];
    box.upper[v] = empty ? moment / weight : box.upper[root[v]];
  }
  return box;
}

pqn_tv_neighbours pqn_tv_list_neighbours(const pqn_tv_problem *problem) {
  const size_t n = problem->nodes;
  const pqn_tv_neighbours near = {PQN_ALLOC_ZEROS(int, n + 1),
                                  PQN_ALLOC(int, 2 * problem->edges),
                                  PQN_ALLOC(int, 2 * problem->edges)};
  for (size_t e = 0; e < problem->edges; e++) {
    const size_t from = pqn_tv_tail(problem, e), to = pqn_tv_head(problem, e);
    near.first[from] += from != to;
    near.first[to] += from != to;
  }
  for (size_t v = 0; v < n; v++) near.first[v + 1] += near.first[v];
  for (size_t e = 0; e < problem->edges; e++) {
    const size_t from = pqn_tv_tail(problem, e), to = pqn_tv_head(problem, e);
    if (from == to) continue;
    const int along = --near.first[from], against = --near.first[to];
    near.node[along] = (int)to;
    near.node[against] = (int)from;
    near.edge[along] = near.edge[against] = (int)e;
  }
  return near;
}
