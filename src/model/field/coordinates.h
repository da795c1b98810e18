/* A field in the coordinates that it is fitted in.
 *
 * An edge's coordinates are a matrix C, and its table is L_i C L_j' for a basis
 * L of each node's levels. A node's coordinates are its logits against its
 * commonest level, averaged over the other nodes' margins. */
#ifndef PQN_MODEL_FIELD_COORDINATES_H
#define PQN_MODEL_FIELD_COORDINATES_H

#include "loss/field/likelihood.h"

typedef struct {
  const pqn_mrf *mrf;
  const pqn_mrf_basis *basis; /* for each node */
  const size_t *first;        /* nodes + 1: where its coordinates start */
  double *node;               /* for each feature */
  double *edge; /* a square matrix, with each edge's C above the diagonal */
  double *table, *half; /* scratch, each as large as the largest table */
} pqn_mrf_field;

/* The best field without edges. With `contrasts` the bases are orthonormal and
 * span only the tables whose rows and columns sum to zero; else they are the
 * identity. */
pqn_mrf_field pqn_mrf_new_field(const pqn_mrf *mrf, bool contrasts);

/* How many coordinates an edge has. */
static inline size_t pqn_mrf_edge_size(const pqn_mrf_field *field,
                                       pqn_mrf_edge e) {
  return field->basis[e.i].levels.columns * field->basis[e.j].levels.columns;
}

/* Copies an edge's coordinates out of the field, or into it. */
void pqn_mrf_get_edge(const pqn_mrf_field *field, pqn_mrf_edge e, double *out);
void pqn_mrf_set_edge(const pqn_mrf_field *field, pqn_mrf_edge e,
                      const double *c);

/* Writes the couplings of an edge with coordinates c, and takes their mean
 * effect out of the `biases`. */
void pqn_mrf_to_couplings(const pqn_mrf_field *field, pqn_mrf_edge e,
                          const double *c, double *couplings, double *biases);

/* The transpose: the gradient by an edge's coordinates, from those by the
 * biases and by its couplings, whose columns start `stride` apart. */
void pqn_mrf_edge_gradient(const pqn_mrf_field *field, pqn_mrf_edge e,
                           const double *couplings, size_t stride,
                           const double *biases, double *out);

/* About how much of a complete sample's information the loss has on a pair of
 * nodes. The pseudo-likelihood is only ever taken on completed rows. */
static inline double pqn_mrf_information(const pqn_mrf *mrf, size_t i,
                                         size_t j) {
  return mrf->exact ? pqn_mrf_overlap(mrf, i, j) : 1;
}

/* An estimate of the loss's second derivative by each coordinate of an edge. */
void pqn_mrf_edge_curvature(const pqn_mrf_field *field, pqn_mrf_edge e,
                            double *out);

/* The field on a graph in full, as pqn_mrf_table_loss() takes it, in scratch
 * memory and with each node's potentials summing to zero; and the way back. */
double *pqn_mrf_to_tables(const pqn_mrf_field *field,
                          const pqn_mrf_graph *graph);
void pqn_mrf_from_tables(const pqn_mrf_field *field, const pqn_mrf_graph *graph,
                         const double *full);

#endif
