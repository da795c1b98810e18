/* Regressions on a given graph: the tests of listed pairs, and the residuals.
 *
 * Two nodes that are independent given all the others are so given the
 * neighbours of both. Their partial correlation is also the same given either
 * set, and the smaller one needs far fewer rows (Liu, 2013). */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/fdr/node.h"
#include "model/fdr/tuning.h"

pqn_fdr_ends pqn_fdr_new_ends(size_t nodes, pqn_fdr_pairs pairs) {
  const pqn_fdr_ends ends = {pairs, PQN_ALLOC_ZEROS(size_t, nodes + 2),
                             PQN_ALLOC(size_t, 2 * pairs.count)};
  for (size_t end = 0; end < 2 * pairs.count; end++)
    ends.start[pqn_fdr_node_at(&ends, end) + 2]++;
  for (size_t i = 0; i < nodes; i++) ends.start[i + 2] += ends.start[i + 1];
  for (size_t end = 0; end < 2 * pairs.count; end++)
    ends.end[ends.start[pqn_fdr_node_at(&ends, end) + 1]++] = end;
  return ends;
}

/* Adds a node's neighbours to a design, unless they are its own node or in it.
 */
static void add_neighbours(const pqn_fdr_ends *graph, size_t node,
                           pqn_fdr_design *design, int *feature) {
  for (size_t k = graph->start[node]; k < graph->start[node + 1]; k++) {
    const size_t other = pqn_fdr_node_at(graph, graph->end[k] ^ 1);
    if (other != design->node && pqn_fdr_place(design, other) == design->size)
      design->size = pqn_fdr_append(design->data, other, feature, design->size);
  }
}

static void test_given_all(const pqn_fdr_data *data, pqn_fdr_pairs pairs,
                           pqn_fdr_test *out) {
  const pqn_fdr_ends ends = pqn_fdr_new_ends(data->nodes, pairs);
  int *feature = PQN_ALLOC(int, data->features);
  for (size_t i = 0; i < data->nodes; i++) {
    if (ends.start[i] == ends.start[i + 1]) continue;
    const pqn_fdr_method *method = pqn_fdr_method_of(data, i);
    pqn_fdr_design design = {data, i, 0, feature};
    for (size_t j = 0; j < data->nodes; j++)
      if (j != i) design.size = pqn_fdr_append(data, j, feature, design.size);
    const void *mark = pqn_mark();
    const void *regression = method->fit(&design), *inner = pqn_mark();
    for (size_t k = ends.start[i]; k < ends.start[i + 1]; k++) {
      const size_t end = ends.end[k];
      out[end] =
          method->test(regression, pqn_fdr_node_at(&ends, end ^ 1), INFINITY);
      pqn_release(inner);
      pqn_poll();
    }
    pqn_release(mark);
  }
}

void pqn_fdr_test_pairs(const pqn_fdr_data *data, const pqn_fdr_pairs *graph,
                        pqn_fdr_pairs pairs, pqn_fdr_test *out) {
  if (!graph) {
    test_given_all(data, pairs, out);
    return;
  }
  const pqn_fdr_ends edges = pqn_fdr_new_ends(data->nodes, *graph);
  const pqn_fdr_ends ends = {.pairs = pairs};
  int *feature = PQN_ALLOC(int, data->features);
  for (size_t end = 0; end < 2 * pairs.count; end++) {
    const void *mark = pqn_mark();
    const size_t i = pqn_fdr_node_at(&ends, end);
    const size_t j = pqn_fdr_node_at(&ends, end ^ 1);
    const pqn_fdr_method *method = pqn_fdr_method_of(data, i);
    pqn_fdr_design design = {data, i, 0, feature};
    add_neighbours(&edges, i, &design, feature);
    add_neighbours(&edges, j, &design, feature);
    if (pqn_fdr_place(&design, j) == design.size)
      design.size = pqn_fdr_append(data, j, feature, design.size);
    out[end] = method->test(method->fit(&design), j, INFINITY);
    pqn_release(mark);
    if (end % 64 == 0) pqn_poll();
  }
}

static void standardise_and_clip(const pqn_fdr_data *data, double *x) {
  double squares = 0;
  for (size_t r = 0; r < data->rows; r++)
    squares += data->weight[r] * x[r] * x[r];
  pqn_scale(data->rows, 1 / sqrt(pqn_max(squares, LEAST_VARIANCE)), x, x);
  pqn_clip_abs(data->rows, x,
               pqn_max(sqrt(LARGEST_SHARE * data->n), LEAST_CLIP), x);
}

void pqn_fdr_residuals(const pqn_fdr_data *data, pqn_fdr_pairs graph,
                       double *out) {
  const pqn_fdr_ends edges = pqn_fdr_new_ends(data->nodes, graph);
  int *feature = PQN_ALLOC(int, data->features);
  for (size_t i = 0; i < data->nodes; i++) {
    const void *mark = pqn_mark();
    pqn_fdr_design design = {data, i, 0, feature};
    add_neighbours(&edges, i, &design, feature);
    pqn_fdr_linear_residuals(pqn_fdr_linear.fit(&design),
                             out + data->first[i] * data->rows);
    for (size_t f = data->first[i]; f < data->first[i + 1]; f++)
      standardise_and_clip(data, out + f * data->rows);
    pqn_release(mark);
    pqn_poll();
  }
}
