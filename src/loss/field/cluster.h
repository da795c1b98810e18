/* The missing cells of one row, given its observed ones. They are a field of
 * their own, which factors over its connected components: the clusters. */
#ifndef PQN_LOSS_FIELD_CLUSTER_H
#define PQN_LOSS_FIELD_CLUSTER_H

#include "loss/field/likelihood.h"

/* The most joint states that a cluster may have, if it is to be summed over. */
enum { PQN_MRF_MOST_MISSING_STATES = 1 << 20 };

/* How many joint states the missing cells of a row have, whatever the graph. It
 * is Inf if one of them is continuous. */
double pqn_mrf_missing_states(const pqn_mrf *mrf, size_t row);

/* A field in the form that suits a walk from node to node. */
typedef struct {
  const pqn_mrf *mrf;
  pqn_mrf_graph graph;
  const size_t *start;     /* nodes + 1: where each node's neighbours start */
  const size_t *neighbour; /* one for each end of each edge */
  const size_t *opposite;  /* for each of those, the place of the other end */
  double
      *couplings; /* features x features, symmetric; biases on the diagonal */
} pqn_mrf_net;

pqn_mrf_net pqn_mrf_new_net(const pqn_mrf *mrf, const pqn_mrf_graph *graph);

/* Sets the net's parameters: the biases and couplings on its graph. */
void pqn_mrf_set_net(const pqn_mrf_net *net, const double *x);

typedef struct {
  size_t nodes, features;
  double states;
  size_t *node, *first; /* its nodes, and where their features start in it */
  size_t *feature;      /* the number in the whole field of each feature */
  double *bias;         /* of each, with the observed neighbours' couplings */
  double *moments;      /* features x features, upper; means on the diagonal */
  double *couplings, *scratch;
} pqn_mrf_cluster;

/* Room for any cluster, and to sum over one of up to `states` joint states. */
pqn_mrf_cluster pqn_mrf_new_cluster(const pqn_mrf *mrf, size_t states);

/* The rest may run inside a parallel region. */

/* Finds the cluster of the missing node `seed` in the row `rank`, and sets
 * `taken` for each of its nodes. The seed comes first. */
void pqn_mrf_find_cluster(const pqn_mrf_net *net, const int *rank, size_t seed,
                          bool *taken, pqn_mrf_cluster *cluster);

/* Adds the couplings of its observed continuous neighbours to the cluster's
 * biases. Their values are in that `row` of the data. */
void pqn_mrf_add_values(const pqn_mrf_net *net, const int *rank, size_t row,
                        const pqn_mrf_cluster *cluster);

/* Returns the cluster's log normaliser, and sets its moments. */
double pqn_mrf_sum_cluster(const pqn_mrf_net *net,
                           const pqn_mrf_cluster *cluster);

#endif
