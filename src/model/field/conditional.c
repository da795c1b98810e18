/* A node is predicted by treating it as missing too, and finding its margin in
 * its cluster. A small cluster is summed over. A large one takes belief
 * propagation (Pearl, 1988), which is exact unless the cluster has a cycle. */
#include "model/field/field.h"

#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/field/cluster.h"
#include "model/field/tuning.h"

/* Messages and beliefs are logits against the commonest level. */
typedef struct {
  pqn_mrf_net net;
  pqn_mrf_cluster cluster;
  size_t most_states;
  int *rank;
  bool *taken;
  size_t *inbox; /* for each end of an edge: where its message starts */
  double *message, *belief, *cavity, *terms;
} predictor;

/* log(1 + sum of exp(x)) */
static double log_normaliser(size_t n, const double *x) {
  double top = 0;
  for (size_t a = 0; a < n; a++) top = pqn_max(x[a], top);
  double sum = exp(-top);
  for (size_t a = 0; a < n; a++) sum += exp(x[a] - top);
  return top + log(sum);
}

/* Renews the message from node i along its `at`th end. Returns the change. */
static double send(const predictor *s, size_t i, size_t at) {
  const pqn_mrf *mrf = s->net.mrf;
  const size_t j = s->net.neighbour[at], width = pqn_mrf_width(mrf, i);
  const double *back = s->message + s->inbox[at];
  double *message = s->message + s->inbox[s->net.opposite[at]], change = 0;
  for (size_t a = 0; a < width; a++)
    s->cavity[a] = s->belief[mrf->first[i] + a] - back[a];
  const double base = log_normaliser(width, s->cavity);
  for (size_t g = mrf->first[j]; g < mrf->first[j + 1]; g++, message++) {
    const double *coupling =
        s->net.couplings + mrf->first[i] + g * mrf->features;
    for (size_t a = 0; a < width; a++) s->terms[a] = s->cavity[a] + coupling[a];
    const double step = log_normaliser(width, s->terms) - base - *message;
    *message += step;
    s->belief[g] += step;
    change = pqn_max(fabs(step), change);
  }
  return change;
}

/* Sweeps run inwards to the seed and outwards in turn, and end with an inward
 * one, so a tree is solved by the first. */
static void propagate(const predictor *s, double *logits) {
  const pqn_mrf_cluster *c = &s->cluster;
  const size_t *start = s->net.start;
  size_t ends = 0;
  for (size_t f = 0; f < c->features; f++)
    s->belief[c->feature[f]] = c->bias[f];
  for (size_t k = 0; k < c->nodes; k++) {
    const size_t from = s->inbox[start[c->node[k]]];
    pqn_fill(s->inbox[start[c->node[k] + 1]] - from, 0, s->message + from);
  }
  for (int sweep = 0; sweep <= MESSAGE_SWEEPS; sweep++) {
    double change = 0;
    for (size_t k = 0; k < c->nodes; k++) {
      const size_t i = c->node[sweep % 2 ? k : c->nodes - 1 - k];
      for (size_t at = start[i]; at < start[i + 1]; at++) {
        if (!s->taken[s->net.neighbour[at]]) continue;
        change = pqn_max(send(s, i, at), change);
        ends++;
      }
    }
    const bool tree = ends == 2 * (c->nodes - 1);
    if (tree || change <= SETTLED) break;
  }
  pqn_copy(c->first[1], s->belief + c->feature[0], logits + 1);
  logits[0] = 0;
}

/* The commonest level has what the others leave, to within rounding error. */
static void enumerate(const predictor *s, double *logits) {
  const pqn_mrf_cluster *c = &s->cluster;
  double left = 1;
  pqn_mrf_sum_cluster(&s->net, c);
  for (size_t f = 0; f < c->first[1]; f++) {
    const double mean = c->moments[f + f * c->features];
    logits[f + 1] = log(pqn_max(mean, 1e-300));
    left -= mean;
  }
  logits[0] = log(pqn_max(left, 1e-16));
}

/* Writes node i's logits by rank. */
static void predict_node(predictor *s, size_t i, double *logits) {
  const int own = s->rank[i];
  s->rank[i] = PQN_MRF_MISSING;
  pqn_mrf_find_cluster(&s->net, s->rank, i, s->taken, &s->cluster);
  if (s->cluster.states > FEW_STATES) pqn_poll();
  if (s->cluster.first[1] == 0)
    logits[0] = 0;
  else if (s->cluster.nodes > 1 && s->cluster.states <= (double)s->most_states)
    enumerate(s, logits);
  else
    propagate(s, logits);
  for (size_t k = 0; k < s->cluster.nodes; k++)
    s->taken[s->cluster.node[k]] = false;
  s->rank[i] = own;
}

static predictor new_predictor(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  const size_t most = mrf->exact ? PQN_MRF_MOST_MISSING_STATES : FEW_STATES;
  predictor s = {.net = pqn_mrf_new_net(mrf, graph),
                 .cluster = pqn_mrf_new_cluster(mrf, most),
                 .most_states = most,
                 .rank = PQN_ALLOC(int, mrf->nodes),
                 .taken = PQN_ALLOC_ZEROS(bool, mrf->nodes),
                 .inbox = PQN_ALLOC(size_t, 2 * graph->edges + 1),
                 .belief = PQN_ALLOC(double, mrf->features),
                 .cavity = PQN_ALLOC(double, mrf->features),
                 .terms = PQN_ALLOC(double, mrf->features)};
  s.inbox[0] = 0;
  for (size_t i = 0; i < mrf->nodes; i++)
    for (size_t at = s.net.start[i]; at < s.net.start[i + 1]; at++)
      s.inbox[at + 1] = s.inbox[at] + pqn_mrf_width(mrf, i);
  s.message = PQN_ALLOC(double, s.inbox[2 * graph->edges]);
  return s;
}

void pqn_mrf_conditionals(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                          const double *full, double *out) {
  predictor s = new_predictor(mrf, graph);
  double *x = PQN_ALLOC(double, graph->start[graph->edges]);
  double *logits = PQN_ALLOC(double, mrf->features + 1);
  pqn_mrf_reduce(mrf, graph, full, x);
  pqn_mrf_set_net(&s.net, x);
  const size_t rows = mrf->missing->rows;
  for (size_t r = 0; r < rows; r++) {
    pqn_poll();
    memcpy(s.rank, mrf->missing->rank + r * mrf->nodes,
           mrf->nodes * sizeof *s.rank);
    for (size_t i = 0; i < mrf->nodes; i++) {
      const size_t at = pqn_mrf_first_level(mrf, i);
      predict_node(&s, i, logits);
      for (size_t a = 0; a <= pqn_mrf_width(mrf, i); a++)
        out[r + (at + mrf->level[at + a]) * rows] = logits[a];
    }
  }
}
