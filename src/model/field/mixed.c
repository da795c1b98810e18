/* Each variable of a mixed field, given the other observed cells of its row.
 *
 * The variable and the missing cells that it is linked to are a cluster. Nodes
 * that are normal given the others are integrated out exactly, which leaves a
 * pairwise field on the rest: the remainder. That is summed over if it has few
 * joint states. Otherwise it is replaced by the nearest field without edges,
 * the mean field. */
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/field/cluster.h"
#include "model/field/field.h"
#include "model/field/tuning.h"

typedef struct {
  pqn_mrf_net net;
  pqn_mrf_cluster cluster;
  const double *precision; /* NULL for ones */
  int *rank;
  bool *taken;

  /* Minus the couplings of the cluster's features and of a constant, swept on
   * the features that are integrated out. */
  double *form;

  /* The remainder. Its biases and its means are on the diagonals of its
   * couplings and its moments. */
  size_t nodes, *first;
  size_t *node;  /* the number in the whole field of each of its nodes */
  size_t *place; /* of each of its features in the form */
  double *couplings, *moments;
  /* An indicator is its own square, but a real value is not. For each feature:
   * the coefficient of its square, and its mean square less its mean. */
  double *square, *excess;
  size_t *order;               /* in which the mean field updates the nodes */
  double *sureness;            /* of each node; see order_nodes() */
  double *linear, *prediction; /* of the node that was updated last */
} predictor;

static double precision_of(const predictor *s, size_t i) {
  return s->precision ? s->precision[i] : 1;
}

/* Is the cluster's kth node integrated out? */
static bool is_integrated(const predictor *s, size_t k) {
  return s->net.mrf->kind[s->cluster.node[k]]->integrate != NULL;
}

static void integrate(const predictor *s) {
  const pqn_mrf_cluster *c = &s->cluster;
  const size_t m = c->features, side = m + 1, n = s->net.mrf->features;
  for (size_t g = 0; g < m; g++) {
    for (size_t f = 0; f < m; f++)
      s->form[f + g * side] =
          f == g ? 0 : -s->net.couplings[c->feature[f] + c->feature[g] * n];
    s->form[m + g * side] = s->form[g + m * side] = -c->bias[g];
  }
  s->form[m + m * side] = 0;
  for (size_t k = 0; k < c->nodes; k++)
    if (is_integrated(s, k))
      s->net.mrf->kind[c->node[k]]->integrate(side, s->form, c->first[k],
                                              precision_of(s, c->node[k]));
}

/* Writes the remainder, and returns how many joint states it has. That is Inf
 * if any of its nodes has real values. */
static double list_remainder(predictor *s) {
  const pqn_mrf_cluster *c = &s->cluster;
  const size_t side = c->features + 1;
  size_t m = 0;
  double states = 1;
  s->nodes = 0;
  for (size_t k = 0; k < c->nodes; k++) {
    if (is_integrated(s, k)) continue;
    const bool values = pqn_mrf_has_values(s->net.mrf, c->node[k]);
    for (size_t f = c->first[k]; f < c->first[k + 1]; f++, m++) {
      s->place[m] = f;
      s->square[m] = values ? -s->form[f + f * side] / 2 : 0;
      s->excess[m] = 0;
    }
    states *= values ? INFINITY : (double)(m - s->first[s->nodes] + 1);
    s->node[s->nodes] = c->node[k];
    s->first[++s->nodes] = m;
  }
  for (size_t g = 0; g < m; g++) {
    const double *column = s->form + s->place[g] * side;
    for (size_t f = 0; f < m; f++)
      s->couplings[f + g * m] = -column[s->place[f]];
    s->couplings[g + g * m] =
        -column[side - 1] - column[s->place[g]] / 2 - s->square[g];
  }
  return states;
}

/* Predicts the remainder's node k from the others' means, and updates its own.
 * Returns the largest change in them. */
static double update_means(const predictor *s, size_t k) {
  const size_t m = s->first[s->nodes], from = s->first[k], to = s->first[k + 1];
  const size_t i = s->node[k], width = to - from;
  double *mean = s->linear, change = 0;
  for (size_t f = from; f < to; f++) {
    double sum = s->couplings[f + f * m];
    for (size_t g = 0; g < m; g++)
      if (g < from || g >= to)
        sum += s->couplings[g + f * m] * s->moments[g + g * m];
    s->linear[f - from] = sum;
  }
  const pqn_mrf_given given = {width, s->linear, precision_of(s, i),
                               width > 0 ? s->square[from] : 0};
  s->net.mrf->kind[i]->predict(&given, s->prediction);
  if (pqn_mrf_has_values(s->net.mrf, i)) {
    *mean = s->prediction[0];
    s->excess[from] = s->prediction[1] + *mean * (*mean - 1);
  } else {
    double commonest = 0;
    pqn_copy(width, s->prediction + 1, mean);
    const double total = pqn_mrf_exponentiate(width, mean, &commonest);
    for (size_t a = 0; a < width; a++) mean[a] /= total;
  }
  for (size_t f = from; f < to; f++) {
    change = pqn_max(change, fabs(mean[f - from] - s->moments[f + f * m]));
    s->moments[f + f * m] = mean[f - from];
  }
  return change;
}

/* Sets node k's means to those of the rows. */
static void reset_means(const predictor *s, size_t k) {
  const size_t m = s->first[s->nodes];
  for (size_t f = s->first[k]; f < s->first[k + 1]; f++)
    s->moments[f + f * m] = s->net.mrf->mean[s->cluster.feature[s->place[f]]];
}

/* The mean field may have several solutions, and the order of the updates picks
 * one. So that order must not be the columns': the surest node goes first.
 * Levels are as sure as the likeliest of them is probable. Real values come
 * after them, by their variances. */
static void order_nodes(const predictor *s) {
  const size_t m = s->first[s->nodes];
  for (size_t k = 0; k < s->nodes; k++) reset_means(s, k);
  for (size_t k = 0; k < s->nodes; k++) {
    double rest = 1, largest = 0;
    update_means(s, k);
    for (size_t f = s->first[k]; f < s->first[k + 1]; f++) {
      rest -= s->moments[f + f * m];
      largest = pqn_max(s->moments[f + f * m], largest);
    }
    reset_means(s, k);
    s->sureness[k] = pqn_mrf_has_values(s->net.mrf, s->node[k])
                         ? -s->prediction[1]
                         : pqn_max(rest, largest);
    size_t at = k;
    for (; at > 0 && s->sureness[s->order[at - 1]] < s->sureness[k]; at--)
      s->order[at] = s->order[at - 1];
    s->order[at] = k;
  }
}

/* Sets the moments of the mean field. If the cluster's first node is in the
 * remainder, the prediction is left as that node's. */
static void approximate(const predictor *s) {
  const size_t m = s->first[s->nodes];
  double change = s->nodes > 1 ? INFINITY : 0;
  pqn_fill(m * m, 0, s->moments);
  if (s->nodes > 1) order_nodes(s);
  for (size_t sweep = 0; sweep < MESSAGE_SWEEPS && change > SETTLED; sweep++) {
    change = 0;
    for (size_t k = 0; k < s->nodes; k++)
      change = pqn_max(change, update_means(s, s->order[k]));
  }
  /* A lone node needs one update, and so does the one that is predicted. */
  if (s->nodes > 0 && (s->nodes == 1 || !is_integrated(s, 0)))
    update_means(s, 0);
  for (size_t k = 0; k < s->nodes; k++)
    for (size_t g = s->first[k]; g < s->first[k + 1]; g++)
      for (size_t f = 0; f < s->first[k]; f++)
        s->moments[f + g * m] = s->moments[f + f * m] * s->moments[g + g * m];
}

/* The logits of the first node, from the summed moments. */
static void find_logits(const predictor *s, double *out) {
  const size_t m = s->first[s->nodes];
  double rest = 1;
  out[0] = 0;
  for (size_t f = 0; f < s->first[1]; f++) rest -= s->moments[f + f * m];
  for (size_t f = 0; f < s->first[1]; f++)
    out[f + 1] =
        log(pqn_max(s->moments[f + f * m], 1e-300) / pqn_max(rest, 1e-16));
}

/* The mean and the variance of the first node, if it was integrated out. Given
 * the remainder it is normal, with a mean that is linear in the features. */
static void find_normal(const predictor *s, double *out) {
  const size_t m = s->first[s->nodes];
  double shift = 0, squares = 0;
  for (size_t g = 0; g < m; g++) {
    const double effect = -s->form[s->place[g]];
    shift += effect * s->moments[g + g * m];
    squares += effect * effect * (s->moments[g + g * m] + s->excess[g]);
    for (size_t f = 0; f < g; f++)
      squares -= 2 * effect * s->form[s->place[f]] * s->moments[f + g * m];
  }
  out[0] = shift - s->form[s->cluster.features];
  out[1] = pqn_max(squares - shift * shift, 0) - s->form[0];
}

/* Writes node i's logits by rank, or its mean and its variance. */
static void predict_node(predictor *s, size_t i, size_t row, double *out) {
  const int own = s->rank[i];
  s->rank[i] = PQN_MRF_MISSING;
  pqn_mrf_find_cluster(&s->net, s->rank, i, s->taken, &s->cluster);
  if (s->cluster.states > FEW_STATES) pqn_poll();
  pqn_mrf_add_values(&s->net, s->rank, row, &s->cluster);
  const size_t width = s->cluster.first[1];
  if (s->cluster.nodes == 1) {
    const pqn_mrf_given given = {width, s->cluster.bias, precision_of(s, i), 0};
    s->net.mrf->kind[i]->predict(&given, out);
  } else {
    integrate(s);
    const bool few = list_remainder(s) <= FEW_STATES && s->nodes > 1;
    const pqn_mrf shape = {
        .nodes = s->nodes, .features = s->first[s->nodes], .first = s->first};
    if (few)
      pqn_mrf_sum_states(&shape, s->couplings, s->cluster.scratch, s->moments);
    else
      approximate(s);
    if (is_integrated(s, 0))
      find_normal(s, out);
    else if (few)
      find_logits(s, out);
    else
      pqn_copy(width + 1, s->prediction, out);
  }
  for (size_t k = 0; k < s->cluster.nodes; k++)
    s->taken[s->cluster.node[k]] = false;
  s->rank[i] = own;
}

void pqn_mixed_conditionals(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                            const double *full, const double *precision,
                            double *out) {
  const size_t n = mrf->features, rows = mrf->missing->rows;
  predictor s = {.net = pqn_mrf_new_net(mrf, graph),
                 .cluster = pqn_mrf_new_cluster(mrf, FEW_STATES),
                 .precision = precision,
                 .rank = PQN_ALLOC(int, mrf->nodes),
                 .taken = PQN_ALLOC_ZEROS(bool, mrf->nodes),
                 .first = PQN_ALLOC_ZEROS(size_t, mrf->nodes + 1),
                 .place = PQN_ALLOC(size_t, n),
                 .node = PQN_ALLOC(size_t, mrf->nodes),
                 .order = PQN_ALLOC(size_t, mrf->nodes),
                 .sureness = PQN_ALLOC(double, mrf->nodes)};
  PQN_ALLOC_EACH((n + 1) * (n + 1), &s.form, &s.couplings, &s.moments);
  PQN_ALLOC_EACH(n + 1, &s.square, &s.excess, &s.linear, &s.prediction);
  double *x = PQN_ALLOC(double, graph->start[graph->edges]);
  double *result = PQN_ALLOC(double, n + 1);
  pqn_mrf_reduce(mrf, graph, full, x);
  pqn_mrf_set_net(&s.net, x);
  for (size_t r = 0; r < rows; r++) {
    pqn_poll();
    memcpy(s.rank, mrf->missing->rank + r * mrf->nodes,
           mrf->nodes * sizeof *s.rank);
    for (size_t i = 0; i < mrf->nodes; i++) {
      const size_t at = pqn_mrf_first_level(mrf, i);
      predict_node(&s, i, r, result);
      for (size_t a = 0; a <= pqn_mrf_width(mrf, i); a++)
        out[r + (at + mrf->level[at + a]) * rows] = result[a];
    }
  }
}
