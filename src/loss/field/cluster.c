/* Clusters are found by breadth-first search, and summed over state by state.
 */
#include "loss/field/cluster.h"

#include <math.h>

#include "linalg/runtime.h"

double pqn_mrf_missing_states(const pqn_mrf *mrf, size_t row) {
  const pqn_mrf_missing *missing = mrf->missing;
  double states = 1;
  for (size_t at = missing->start[row]; at < missing->start[row + 1]; at++) {
    const size_t i = missing->node[at];
    if (mrf->kind[i]->continuous) return INFINITY;
    states *= (double)pqn_mrf_width(mrf, i) + 1;
  }
  return states;
}

pqn_mrf_net pqn_mrf_new_net(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  const size_t nodes = mrf->nodes;
  size_t *start = PQN_ALLOC_ZEROS(size_t, nodes + 1),
         *next = PQN_ALLOC(size_t, nodes);
  size_t *neighbour = PQN_ALLOC(size_t, 2 * graph->edges);
  size_t *opposite = PQN_ALLOC(size_t, 2 * graph->edges);
  for (size_t e = 0; e < graph->edges; e++) {
    start[graph->edge[e].i + 1]++;
    start[graph->edge[e].j + 1]++;
  }
  for (size_t i = 0; i < nodes; i++) {
    start[i + 1] += start[i];
    next[i] = start[i];
  }
  for (size_t e = 0; e < graph->edges; e++) {
    const size_t i = graph->edge[e].i, j = graph->edge[e].j;
    const size_t at_i = next[i]++, at_j = next[j]++;
    neighbour[at_i] = j;
    neighbour[at_j] = i;
    opposite[at_i] = at_j;
    opposite[at_j] = at_i;
  }
  return (pqn_mrf_net){mrf,      *graph,
                       start,    neighbour,
                       opposite, pqn_zeros(mrf->features * mrf->features)};
}

void pqn_mrf_set_net(const pqn_mrf_net *net, const double *x) {
  const size_t n = net->mrf->features, *first = net->mrf->first;
  for (size_t f = 0; f < n; f++) net->couplings[f + f * n] = *x++;
  for (size_t e = 0; e < net->graph.edges; e++) {
    const size_t i = net->graph.edge[e].i, j = net->graph.edge[e].j;
    for (size_t g = first[j]; g < first[j + 1]; g++)
      for (size_t f = first[i]; f < first[i + 1]; f++)
        net->couplings[f + g * n] = net->couplings[g + f * n] = *x++;
  }
}

pqn_mrf_cluster pqn_mrf_new_cluster(const pqn_mrf *mrf, size_t states) {
  /* A cluster has more states than features. */
  const size_t side = pqn_min_size(mrf->features, states);
  return (pqn_mrf_cluster){.node = PQN_ALLOC(size_t, mrf->nodes),
                           .first = PQN_ALLOC(size_t, mrf->nodes + 1),
                           .feature = PQN_ALLOC(size_t, mrf->features),
                           .bias = PQN_ALLOC(double, mrf->features),
                           .moments = PQN_ALLOC(double, side *side),
                           .couplings = PQN_ALLOC(double, side *side),
                           .scratch = PQN_ALLOC(double, 2 * states)};
}

void pqn_mrf_find_cluster(const pqn_mrf_net *net, const int *rank, size_t seed,
                          bool *taken, pqn_mrf_cluster *cluster) {
  const size_t n = net->mrf->features, *first = net->mrf->first;
  size_t nodes = 1;
  cluster->node[0] = seed;
  cluster->first[0] = 0;
  cluster->states = 1;
  taken[seed] = true;
  for (size_t k = 0; k < nodes; k++) {
    const size_t i = cluster->node[k], width = pqn_mrf_width(net->mrf, i);
    double *bias = cluster->bias + cluster->first[k];
    for (size_t a = 0; a < width; a++) {
      cluster->feature[cluster->first[k] + a] = first[i] + a;
      bias[a] = net->couplings[(first[i] + a) * (n + 1)];
    }
    cluster->first[k + 1] = cluster->first[k] + width;
    cluster->states *= (double)width + 1;
    for (size_t at = net->start[i]; at < net->start[i + 1]; at++) {
      const size_t j = net->neighbour[at];
      if (rank[j] > 0) {
        const size_t g = first[j] + (size_t)rank[j] - 1;
        for (size_t a = 0; a < width; a++)
          bias[a] += net->couplings[first[i] + a + g * n];
      } else if (rank[j] == PQN_MRF_MISSING && !taken[j]) {
        taken[j] = true;
        cluster->node[nodes++] = j;
      }
    }
  }
  cluster->nodes = nodes;
  cluster->features = cluster->first[nodes];
}

void pqn_mrf_add_values(const pqn_mrf_net *net, const int *rank, size_t row,
                        const pqn_mrf_cluster *cluster) {
  const pqn_mrf *mrf = net->mrf;
  for (size_t k = 0; mrf->reals > 0 && k < cluster->nodes; k++) {
    const size_t i = cluster->node[k];
    for (size_t at = net->start[i]; at < net->start[i + 1]; at++) {
      const size_t j = net->neighbour[at];
      if (!mrf->kind[j]->continuous || rank[j] == PQN_MRF_MISSING) continue;
      const double *couplings =
          net->couplings + mrf->first[i] + mrf->first[j] * mrf->features;
      for (size_t a = 0; a < pqn_mrf_width(mrf, i); a++)
        cluster->bias[cluster->first[k] + a] +=
            couplings[a] * pqn_mrf_values(mrf, mrf->real[j])[row];
    }
  }
}

double pqn_mrf_sum_cluster(const pqn_mrf_net *net,
                           const pqn_mrf_cluster *cluster) {
  const size_t n = net->mrf->features, m = cluster->features;
  for (size_t g = 0; g < m; g++) {
    const double *column = net->couplings + cluster->feature[g] * n;
    for (size_t f = 0; f < g; f++)
      cluster->couplings[f + g * m] = column[cluster->feature[f]];
    cluster->couplings[g + g * m] = cluster->bias[g];
  }
  const pqn_mrf shape = {
      .nodes = cluster->nodes, .features = m, .first = cluster->first};
  return pqn_mrf_sum_states(&shape, cluster->couplings, cluster->scratch,
                            cluster->moments);
}
