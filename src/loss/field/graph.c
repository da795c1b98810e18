/* The layout of the parameters on a graph, and of their Hessian. */
#include "loss/field/likelihood.h"

#include "linalg/runtime.h"

pqn_mrf_graph pqn_mrf_new_graph(const pqn_mrf *mrf, size_t edges,
                                const pqn_mrf_edge *edge) {
  size_t *start = PQN_ALLOC(size_t, edges + 1);
  start[0] = mrf->features;
  for (size_t e = 0; e < edges; e++)
    start[e + 1] = start[e] + pqn_mrf_width(mrf, edge[e].i) *
                                  pqn_mrf_width(mrf, edge[e].j);
  return (pqn_mrf_graph){edges, edge, start};
}

/* Appends edge e to a block, or only counts it if that has no room yet. */
static void add_to_block(const pqn_mrf_graph *graph, size_t e,
                         pqn_mrf_block *b) {
  if (b->edge) b->edge[b->edges] = e;
  b->edges++;
  for (size_t k = graph->start[e]; k < graph->start[e + 1]; k++, b->size++)
    if (b->edge) b->position[b->size] = k;
}

static void list_blocks(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                        const pqn_mrf_hessian *h) {
  for (size_t i = 0; i < h->blocks; i++) {
    pqn_mrf_block *b = h->block + i;
    b->size = b->biases = mrf->exact ? mrf->features : pqn_mrf_width(mrf, i);
    b->edges = 0;
    for (size_t a = 0; b->edge && a < b->biases; a++)
      b->position[a] = mrf->first[i] + a;
  }
  for (size_t e = 0; e < graph->edges; e++) {
    add_to_block(graph, e, h->block + (mrf->exact ? 0 : graph->edge[e].i));
    if (!mrf->exact) add_to_block(graph, e, h->block + graph->edge[e].j);
  }
}

pqn_mrf_hessian pqn_mrf_new_hessian(const pqn_mrf *mrf,
                                    const pqn_mrf_graph *graph) {
  pqn_mrf_hessian h = {.blocks = mrf->exact ? 1 : mrf->nodes};
  h.block = PQN_ALLOC_ZEROS(pqn_mrf_block, h.blocks);
  list_blocks(mrf, graph, &h);
  size_t indices = 0, cells = 0;
  for (const pqn_mrf_block *b = h.block; b < h.block + h.blocks; b++) {
    indices += b->edges + b->size;
    cells += b->size * b->size;
    h.largest = pqn_max_size(h.largest, b->size);
  }
  size_t *index = PQN_ALLOC(size_t, indices);
  double *cell = PQN_ALLOC(double, cells);
  for (pqn_mrf_block *b = h.block; b < h.block + h.blocks; b++) {
    b->edge = index;
    b->position = index + b->edges;
    b->matrix = cell;
    index += b->edges + b->size;
    cell += b->size * b->size;
  }
  list_blocks(mrf, graph, &h);
  return h;
}

void pqn_mrf_gather(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                    const double *matrix, double *out) {
  const size_t n = mrf->features;
  for (size_t f = 0; f < n; f++) *out++ = matrix[f + f * n];
  for (size_t e = 0; e < graph->edges; e++) {
    const size_t i = graph->edge[e].i, j = graph->edge[e].j;
    for (size_t g = mrf->first[j]; g < mrf->first[j + 1]; g++)
      for (size_t f = mrf->first[i]; f < mrf->first[i + 1]; f++)
        *out++ = matrix[f + g * n];
  }
}
