/* The data and the loss of a Markov random field, from R's lists. */
#include "bridge/read_field.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/settings.h"
#include "linalg/vector.h"

static void check_codes(size_t rows, size_t nodes, const int *codes,
                        const int *sizes) {
  for (size_t i = 0; i < nodes; i++) {
    if (sizes[i] < 1 || sizes[i] > PQN_MRF_MOST_LEVELS)
      pqn_fail("`sizes` must be from 1 to %d.", PQN_MRF_MOST_LEVELS);
    for (size_t r = i * rows; r < (i + 1) * rows; r++)
      if (codes[r] != NA_INTEGER && (codes[r] < 1 || codes[r] > sizes[i]))
        pqn_fail("`codes` holds a level that its variable does not have.");
  }
}

/* The nodes that are marked as `real`, and their `scores`. */
static void read_scores(SEXP spec, pqn_mrf_data *data) {
  SEXP real = pqn_field(spec, "real");
  if (Rf_isNull(real)) return;
  if (TYPEOF(real) != LGLSXP || (size_t)Rf_xlength(real) != data->nodes)
    pqn_fail("`real` must be TRUE or FALSE for each variable.");
  size_t cells = 0;
  for (size_t i = 0; i < data->nodes; i++) {
    if (!LOGICAL(real)[i]) continue;
    bool sound = data->levels[i] == 2;
    for (size_t r = 0; r < data->rows; r++)
      sound = sound && data->codes[r + i * data->rows] <= 1;
    if (!sound) pqn_fail("A `real` variable must have size 2, and codes of 1.");
    cells += data->rows;
  }
  data->continuous = LOGICAL(real);
  data->values = pqn_get_doubles(spec, "scores", cells);
  if (!pqn_all_finite(cells, data->values))
    pqn_fail("`scores` must be finite.");
}

pqn_mrf_data pqn_read_mrf_data(SEXP spec) {
  const size_t nodes = (size_t)Rf_xlength(pqn_field(spec, "sizes"));
  const size_t rows = (size_t)Rf_xlength(pqn_field(spec, "weights"));
  if (nodes == 0 || nodes > INT_MAX) pqn_fail("`sizes` has a wrong length.");
  if (rows == 0 || rows > INT_MAX) pqn_fail("`weights` has a wrong length.");
  const int *sizes = pqn_get_ints(spec, "sizes", nodes);
  const int *codes = pqn_get_ints(spec, "codes", rows * nodes);
  check_codes(rows, nodes, codes, sizes);
  const double *weights = pqn_get_doubles(spec, "weights", rows);
  bool sound = isfinite(pqn_sum(rows, weights));
  for (size_t r = 0; r < rows; r++) sound = sound && weights[r] > 0;
  if (!sound) pqn_fail("`weights` must be positive, with a finite sum.");
  pqn_mrf_data data = {rows, nodes, codes, sizes, .weights = weights};
  read_scores(spec, &data);
  return data;
}

const pqn_mrf *pqn_read_mrf(SEXP spec, int threads, pqn_routes *routes,
                            const pqn_mrf_map **map) {
  pqn_mrf_data data = pqn_read_mrf_data(spec);
  const char *likelihood = pqn_get_string(spec, "likelihood");
  const bool exact = strcmp(likelihood, "exact") == 0;
  if (!exact && strcmp(likelihood, "pseudo") != 0)
    pqn_fail("`likelihood` must be \"exact\" or \"pseudo\".");
  if (exact && data.continuous)
    pqn_fail("A mixed field has no exact likelihood.");
  if (map)
    *map = pqn_mrf_has_missing(&data) ? pqn_mrf_make_canonical(&data) : NULL;
  pqn_mrf *mrf = PQN_ALLOC(pqn_mrf, 1);
  *mrf = pqn_mrf_new(&data, exact, threads, routes);
  return mrf;
}

const pqn_mrf_edge *pqn_read_mrf_edges(SEXP spec, size_t nodes, size_t *count) {
  const size_t edges = (size_t)Rf_xlength(pqn_field(spec, "pairs")) / 2;
  const int *i = pqn_get_ints(spec, "pairs", 2 * edges), *j = i + edges;
  pqn_mrf_edge *edge = PQN_ALLOC(pqn_mrf_edge, edges);
  for (size_t e = 0; e < edges; e++) {
    const bool sorted =
        e == 0 || i[e] > i[e - 1] || (i[e] == i[e - 1] && j[e] > j[e - 1]);
    if (!sorted || i[e] < 1 || j[e] <= i[e] || (size_t)j[e] > nodes)
      pqn_fail("`pairs` must hold distinct pairs of nodes, in order.");
    edge[e] = (pqn_mrf_edge){(size_t)i[e] - 1, (size_t)j[e] - 1};
  }
  *count = edges;
  return edge;
}

pqn_mrf_graph pqn_read_mrf_graph(SEXP spec, const pqn_mrf *mrf) {
  size_t edges = 0;
  const pqn_mrf_edge *edge = pqn_read_mrf_edges(spec, mrf->nodes, &edges);
  return pqn_mrf_new_graph(mrf, edges, edge);
}

pqn_loss pqn_read_mrf_loss(SEXP spec) {
  const pqn_mrf *mrf =
      pqn_read_mrf(spec, pqn_read_threads(spec), pqn_new_routes(), NULL);
  if (mrf->missing && !mrf->exact)
    pqn_fail(
        "`codes` has missing values, which a pseudo-likelihood cannot take.");
  const pqn_mrf_graph graph = pqn_read_mrf_graph(spec, mrf);
  return pqn_mrf_table_loss(mrf, &graph);
}
