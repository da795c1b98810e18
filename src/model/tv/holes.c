/* The values of a graph's holes, which the objective may leave open.
 *
 * Given a dual solution u, b is optimal if it is right wherever there is
 * weight, and rises along an edge only if u is lambda, and falls only if it is
 * -lambda. So the greatest solution gives a hole the least datum that it may
 * not exceed, and the least solution the reverse. Their mean is optimal too,
 * and depends on neither the order of the nodes nor the sign of y. */
#include <stdlib.h>

#include "linalg/runtime.h"
#include "model/tv/parts.h"
#include "model/tv/tuning.h"

typedef struct {
  double value;
  int node;
} source;

typedef struct {
  const pqn_tv_problem *problem;
  const double *dual;
  pqn_tv_neighbours near;
  source *rim; /* the nodes with weight beside a hole, in order of value */
  size_t n_rim;
  int *stack;
} holes;

static int by_value(const void *a, const void *b) {
  const double x = ((const source *)a)->value, y = ((const source *)b)->value;
  return (x > y) - (x < y);
}

static void list_rim(holes *h, const double *b) {
  const double *w = h->problem->w;
  for (size_t v = 0; v < h->problem->nodes; v++) {
    if (w[v] == 0) continue;
    for (int a = h->near.first[v]; a < h->near.first[v + 1]; a++) {
      if (w[h->near.node[a]] > 0) continue;
      h->rim[h->n_rim++] = (source){b[v], (int)v};
      break;
    }
  }
  qsort(h->rim, h->n_rim, sizeof(source), by_value);
}

/* Writes the greatest solution if `side` is 1, and the least if it is -1, for
 * the holes that the data bound on that side. */
static void spread(const holes *h, double side, double *bound) {
  const pqn_tv_problem *problem = h->problem;
  const double full = problem->lambda * (1 - JUST_SEEN);
  bool *reached = PQN_ALLOC_ZEROS(bool, problem->nodes);
  for (size_t k = 0; k < h->n_rim; k++) {
    const source from = h->rim[side > 0 ? k : h->n_rim - 1 - k];
    size_t waiting = 0;
    h->stack[waiting++] = from.node;
    while (waiting > 0) {
      const int v = h->stack[--waiting];
      for (int a = h->near.first[v]; a < h->near.first[v + 1]; a++) {
        const int next = h->near.node[a], e = h->near.edge[a];
        if (problem->w[next] > 0 || reached[next]) continue;
        const double rise = problem->to[e] == next ? h->dual[e] : -h->dual[e];
        if (side * rise >= full) continue;
        reached[next] = true;
        bound[next] = from.value;
        h->stack[waiting++] = next;
      }
    }
  }
}

void pqn_tv_fill_graph(const pqn_tv_problem *problem, const double *dual,
                       double *b) {
  const size_t n = problem->nodes;
  holes h = {.problem = problem,
             .dual = dual,
             .near = pqn_tv_list_neighbours(problem),
             .rim = PQN_ALLOC(source, n),
             .stack = PQN_ALLOC(int, n)};
  list_rim(&h, b);
  pqn_poll();
  double *least = pqn_clone(n, b), *greatest = pqn_clone(n, b);
  spread(&h, -1, least);
  spread(&h, 1, greatest);
  for (size_t v = 0; v < n; v++) b[v] = (least[v] + greatest[v]) / 2;
}
