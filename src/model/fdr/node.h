/* The regression of a node on a set of neighbours, and the evidence in it for
 * an edge to any other node. If that node is a neighbour, the evidence is for
 * keeping it, given the rest.
 *
 * The regression follows from how the node's data are given: levels get a
 * logistic one, and real values a linear one, whose test does not assume that
 * they are normal. So a new kind of node in a field needs no entry here. */
#ifndef PQN_MODEL_FDR_NODE_H
#define PQN_MODEL_FDR_NODE_H

#include "linalg/runtime.h"
#include "model/fdr/fdr.h"

/* A node, and the features of its neighbours, with each one's together. */
typedef struct {
  const pqn_fdr_data *data;
  size_t node, size;
  const int *feature;
} pqn_fdr_design;

typedef struct {
  /* The regression, in scratch memory. */
  const void *(*fit)(const pqn_fdr_design *design);
  /* The share of the node's variance that it leaves. */
  double (*unexplained)(const void *regression);
  /* A quick approximation of the statistic, which orders the moves. */
  double (*screen)(const void *regression, size_t other);
  /* The exact test. A statistic above `enough` may be only a lower bound. Only
   * a neighbour is sure to get an estimate. */
  pqn_fdr_test (*test)(const void *regression, size_t other, double enough);
} pqn_fdr_method;

extern const pqn_fdr_method pqn_fdr_linear, pqn_fdr_logistic;

static inline const pqn_fdr_method *pqn_fdr_method_of(const pqn_fdr_data *data,
                                                      size_t node) {
  return data->codes && data->codes[node] ? &pqn_fdr_logistic : &pqn_fdr_linear;
}

static inline size_t pqn_fdr_width(const pqn_fdr_data *data, size_t node) {
  return data->first[node + 1] - data->first[node];
}

/* The most observations that a pair can be worth: those that have both nodes,
 * less what EM spent on filling in the others. A few rows cannot themselves
 * show how much their estimate varies. */
static inline double pqn_fdr_most_rows(const pqn_fdr_data *data, size_t i,
                                       size_t j) {
  const double share = data->overlap ? data->overlap[i + j * data->nodes] : 1;
  return pqn_max(data->n * share - data->fitted * (1 - share), 0);
}

/* Appends a node's features to a list of `size`, and returns its new size. */
static inline size_t pqn_fdr_append(const pqn_fdr_data *data, size_t node,
                                    int *feature, size_t size) {
  for (size_t f = data->first[node]; f < data->first[node + 1]; f++)
    feature[size++] = (int)f;
  return size;
}

/* Where another node's features start in a design; or its size. */
static inline size_t pqn_fdr_place(const pqn_fdr_design *design, size_t other) {
  size_t at = 0;
  while (at < design->size &&
         (size_t)design->feature[at] != design->data->first[other])
    at++;
  return at;
}

/* Each node's ends of some pairs. Pair e has the ends 2 e and 2 e + 1. */
typedef struct {
  pqn_fdr_pairs pairs;
  size_t *start, *end;
} pqn_fdr_ends;

pqn_fdr_ends pqn_fdr_new_ends(size_t nodes, pqn_fdr_pairs pairs);

/* The node at an end. That at the opposite one is at end ^ 1. */
static inline size_t pqn_fdr_node_at(const pqn_fdr_ends *ends, size_t end) {
  return (size_t)(end % 2 ? ends->pairs.to : ends->pairs.from)[end / 2];
}

/* What a logistic node borrows from the linear regression on its design. */

/* The covariance of another node's features given the design, less that node.
 * It is in scratch memory. */
double *pqn_fdr_partial_covariance(const void *linear, size_t other);

/* The factor by which missing values, sampling weights and clusters raise the
 * variance of the pair's estimate, or NaN as for a test's statistic. */
double pqn_fdr_design_effect(const void *linear, size_t other);

/* A statistic whose variance came from the clusters follows an F distribution.
 * This is the chi-squared statistic with the same p-value. */
double pqn_fdr_for_clusters(const pqn_fdr_data *data, double statistic,
                            size_t df);

/* Writes the residuals of the node's own features. */
void pqn_fdr_linear_residuals(const void *linear, double *out);

#endif
