/* A field's likelihood as a function of full tables, in which no level is
 * special. With 0 for the commonest level, a table T is the couplings
 * T[a, b] - T[a, 0] - T[0, b] + T[0, 0], and adds T[a, 0] - T[0, 0] and
 * T[0, b] - T[0, 0] to the biases. The gradient comes back by the transpose. */
#include "loss/field/likelihood.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"

typedef struct {
  const pqn_mrf *mrf;
  pqn_mrf_graph graph;
  pqn_loss inner;
  double *x, *gradient; /* of the inner loss */
} tables;

/* One end of an edge: the node's width, first feature and ranked levels. */
typedef struct {
  size_t width, first;
  const size_t *level;
} end;

static end end_at(const pqn_mrf *mrf, size_t i) {
  return (end){pqn_mrf_width(mrf, i), mrf->first[i],
               mrf->level + pqn_mrf_first_level(mrf, i)};
}

static size_t cell(end u, size_t a, end v, size_t b) {
  return u.level[a] + v.level[b] * (u.width + 1);
}

void pqn_mrf_reduce(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                    const double *full, double *x) {
  for (size_t i = 0; i < mrf->nodes; i++) {
    const end u = end_at(mrf, i);
    for (size_t a = 1; a <= u.width; a++)
      x[u.first + a - 1] = full[u.level[a]] - full[u.level[0]];
    full += u.width + 1;
  }
  double *coupling = x + mrf->features;
  for (size_t e = 0; e < graph->edges; e++) {
    const end u = end_at(mrf, graph->edge[e].i);
    const end v = end_at(mrf, graph->edge[e].j);
    const double corner = full[cell(u, 0, v, 0)];
    for (size_t a = 1; a <= u.width; a++)
      x[u.first + a - 1] += full[cell(u, a, v, 0)] - corner;
    for (size_t b = 1; b <= v.width; b++) {
      const double head = full[cell(u, 0, v, b)] - corner;
      x[v.first + b - 1] += head;
      for (size_t a = 1; a <= u.width; a++)
        *coupling++ = full[cell(u, a, v, b)] - full[cell(u, a, v, 0)] - head;
    }
    full += (u.width + 1) * (v.width + 1);
  }
}

/* Each row and column of a table's gradient sums to that of its level, and a
 * node's gradient sums to zero. */
static void expand(const tables *s, double *full) {
  const double *node = full;
  for (size_t i = 0; i < s->mrf->nodes; i++) {
    const end u = end_at(s->mrf, i);
    for (size_t a = 1; a <= u.width; a++)
      full[u.level[a]] = s->gradient[u.first + a - 1];
    full[u.level[0]] = -pqn_sum(u.width, s->gradient + u.first);
    full += u.width + 1;
  }
  const double *coupling = s->gradient + s->mrf->features;
  for (size_t e = 0; e < s->graph.edges; e++) {
    const size_t i = s->graph.edge[e].i;
    const end u = end_at(s->mrf, i), v = end_at(s->mrf, s->graph.edge[e].j);
    for (size_t a = 0; a <= u.width; a++)
      full[cell(u, a, v, 0)] = node[u.first + i + u.level[a]];
    for (size_t b = 1; b <= v.width; b++) {
      double head = s->gradient[v.first + b - 1];
      for (size_t a = 1; a <= u.width; a++, coupling++) {
        full[cell(u, a, v, b)] = *coupling;
        full[cell(u, a, v, 0)] -= *coupling;
        head -= *coupling;
      }
      full[cell(u, 0, v, b)] = head;
      full[cell(u, 0, v, 0)] -= head;
    }
    full += (u.width + 1) * (v.width + 1);
  }
}

static double evaluate(void *state, const double *x, double *gradient) {
  const tables *s = state;
  pqn_mrf_reduce(s->mrf, &s->graph, x, s->x);
  const double value = s->inner.evaluate(s->inner.state, s->x, s->gradient);
  expand(s, gradient);
  return value;
}

size_t pqn_mrf_table_size(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  size_t n = mrf->features + mrf->nodes;
  for (size_t e = 0; e < graph->edges; e++)
    n += (pqn_mrf_width(mrf, graph->edge[e].i) + 1) *
         (pqn_mrf_width(mrf, graph->edge[e].j) + 1);
  return n;
}

pqn_loss pqn_mrf_table_loss(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  tables *s = PQN_ALLOC(tables, 1);
  *s = (tables){.mrf = mrf, .graph = *graph, .inner = pqn_mrf_loss(mrf, graph)};
  s->x = PQN_ALLOC(double, s->inner.n);
  s->gradient = PQN_ALLOC(double, s->inner.n);
  return (pqn_loss){
      .n = pqn_mrf_table_size(mrf, graph), .state = s, .evaluate = evaluate};
}
