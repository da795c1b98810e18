/* Reading the data and the fields of Markov random fields. */
#ifndef PQN_BRIDGE_READ_FIELD_H
#define PQN_BRIDGE_READ_FIELD_H

#include "bridge/values.h"
#include "model/field/field.h"

/* Reads the fields `codes`, `sizes`, `weights` and `likelihood`. Given a place
 * for a `map`, it puts data with gaps in their canonical order. The map is NULL
 * for complete data, which stay as they are. */
const pqn_mrf *pqn_read_mrf(SEXP spec, int threads, pqn_routes *routes,
                            const pqn_mrf_map **map);

/* Reads the field `pairs`: a two-column matrix of distinct pairs of nodes,
 * numbered from 1 and sorted. */
pqn_mrf_graph pqn_read_mrf_graph(SEXP spec, const pqn_mrf *mrf);

/* Those two as R gave them, once checked. */
pqn_mrf_data pqn_read_mrf_data(SEXP spec);
const pqn_mrf_edge *pqn_read_mrf_edges(SEXP spec, size_t nodes, size_t *count);

#endif
