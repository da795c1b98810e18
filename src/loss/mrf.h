/* The likelihoods of a pairwise Markov random field on discrete variables.
 *
 * A node's levels are ranked from the commonest, and each but the commonest has
 * a feature: its indicator. A field is then written without redundancy as one
 * bias for each feature, and one coupling for each pair of features that an
 * edge joins. */
#ifndef PQN_LOSS_MRF_H
#define PQN_LOSS_MRF_H

#include <stdbool.h>

#include "loss/loss.h"
#include "loss/mrf_bits.h"

/* The most joint states that the exact likelihood will enumerate. */
enum { PQN_MRF_MOST_STATES = 1 << 26 };

/* The data, and how their likelihood is to be computed. */
typedef struct {
  size_t nodes, features;
  const size_t *first;   /* nodes + 1: where each node's features start */
  const size_t *level;   /* for each node and rank: the level, from 0 */
  pqn_bits rows;         /* a column for each feature; weights sum to 1 */
  const double *mean;    /* of each feature */
  const double *moments; /* features x features: the means of their products */
  bool exact;
  int threads;
} pqn_mrf;

/* `codes` is a rows x nodes matrix, with entries from 1 to the node's number of
 * `levels`. There is at least one row, and weights are positive. */
pqn_mrf pqn_mrf_new(size_t rows, size_t nodes, const int *codes,
                    const int *levels, const double *weights, bool exact,
                    int threads);

/* How many features node i has, which is one fewer than its levels. */
static inline size_t pqn_mrf_width(const pqn_mrf *mrf, size_t i) {
  return mrf->first[i + 1] - mrf->first[i];
}

/* Where node i starts in an array that has an element for every level. */
static inline size_t pqn_mrf_first_level(const pqn_mrf *mrf, size_t i) {
  return mrf->first[i] + i;
}

typedef struct {
  size_t i, j; /* i < j */
} pqn_mrf_edge;

/* The parameters on a graph are all the biases, then for each edge a
 * column-major matrix of couplings, whose rows are node i's features. */
typedef struct {
  size_t edges;
  const pqn_mrf_edge *edge;
  const size_t *start; /* edges + 1: where each edge's couplings start */
} pqn_mrf_graph;

pqn_mrf_graph pqn_mrf_new_graph(const pqn_mrf *mrf, size_t edges,
                                const pqn_mrf_edge *edge);

/* Reads a value for each parameter from a features x features matrix: those of
 * the biases from its diagonal, and those of the couplings from above it. */
void pqn_mrf_gather(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                    const double *matrix, double *out);

/* The mean negative log-likelihood, exact or pseudo, of the parameters on a
 * graph. `mrf` and the graph's arrays must outlive the loss. */
pqn_loss pqn_mrf_exact(const pqn_mrf *mrf, const pqn_mrf_graph *graph);
pqn_loss pqn_mrf_pseudo(const pqn_mrf *mrf, const pqn_mrf_graph *graph);

static inline pqn_loss pqn_mrf_loss(const pqn_mrf *mrf,
                                    const pqn_mrf_graph *graph) {
  return mrf->exact ? pqn_mrf_exact(mrf, graph) : pqn_mrf_pseudo(mrf, graph);
}

/* The derivatives of such a loss at x by every coupling, on its graph or off
 * it. They go above the diagonal blocks of a features x features matrix, and
 * those by the biases go on its diagonal. The rest is overwritten. */
void pqn_mrf_exact_slopes(const pqn_loss *loss, const double *x, double *out);
void pqn_mrf_pseudo_slopes(const pqn_loss *loss, const double *x, double *out);

/* The same loss of a field in full: a potential for each level of each node,
 * then a column-major table for each edge, all in the levels' own order. */
pqn_loss pqn_mrf_table_loss(const pqn_mrf *mrf, const pqn_mrf_graph *graph);
size_t pqn_mrf_table_size(const pqn_mrf *mrf, const pqn_mrf_graph *graph);

#endif
