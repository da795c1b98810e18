/* Each variable of a mixed field, given the other observed cells of its row.
 *
 * The variable and the missing cells that it is linked to are a cluster. Its
 * continuous nodes are jointly normal given its categorical ones, with a
 * precision that does not depend on those. So they integrate out exactly, and
 * leave a pairwise field on the rest. That is summed over if it is small, and
 * otherwise replaced by the nearest field without edges: the mean field. */
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/sweep_operator.h"
#include "linalg/vector.h"
#include "loss/field/cluster.h"
#include "model/field/field.h"
#include "model/field/tuning.h"

typedef struct {
  pqn_mrf_net net;
  pqn_mrf_cluster cluster;
  const double *precision;
  int *rank;
  bool *taken;

  /* Minus the couplings of the cluster's features and of a constant, with the
   * precisions on the diagonal; and then that, swept on the real features. */
  double *form;

  /* The categorical nodes that are left. */
  size_t nodes, *first;
  size_t *place; /* of each of their features in the form */
  double *couplings, *moments, *logits;
  size_t *order;    /* in which the mean field updates them */
  double *sureness; /* of each: the probability of its likeliest level */
} predictor;

static bool is_real(const predictor *s, size_t k) {
  return s->net.mrf->kind[s->cluster.node[k]]->continuous;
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
  for (size_t k = 0; k < c->nodes; k++) {
    if (!is_real(s, k)) continue;
    s->form[c->first[k] * (side + 1)] += s->precision[c->node[k]];
    pqn_sweep(side, s->form, c->first[k], LEAST_PRECISION);
  }
}

/* Writes the field that is left, and returns how many states it has. */
static double list_remainder(predictor *s) {
  const pqn_mrf_cluster *c = &s->cluster;
  const size_t side = c->features + 1;
  size_t m = 0;
  double states = 1;
  s->nodes = 0;
  for (size_t k = 0; k < c->nodes; k++) {
    if (is_real(s, k)) continue;
    for (size_t f = c->first[k]; f < c->first[k + 1]; f++) s->place[m++] = f;
    states *= (double)(m - s->first[s->nodes] + 1);
    s->first[++s->nodes] = m;
  }
  for (size_t g = 0; g < m; g++) {
    const double *column = s->form + s->place[g] * side;
    for (size_t f = 0; f < m; f++)
      s->couplings[f + g * m] = -column[s->place[f]];
    s->couplings[g + g * m] = -column[side - 1] - column[s->place[g]] / 2;
  }
  return states;
}

/* Updates node k's means, which are on the diagonal of the moments, given the
 * others'. Leaves its logits, and returns the largest change. */
static double update_means(const predictor *s, size_t k) {
  const size_t m = s->first[s->nodes], from = s->first[k], to = s->first[k + 1];
  double top = 0, change = 0;
  for (size_t f = from; f < to; f++) {
    double logit = s->couplings[f + f * m];
    for (size_t g = 0; g < m; g++)
      if (g < from || g >= to)
        logit += s->couplings[g + f * m] * s->moments[g + g * m];
    s->logits[f - from] = logit;
    top = pqn_max(top, logit);
  }
  double total = exp(-top);
  for (size_t f = from; f < to; f++) total += exp(s->logits[f - from] - top);
  for (size_t f = from; f < to; f++) {
    const double mean = exp(s->logits[f - from] - top) / total;
    change = pqn_max(change, fabs(mean - s->moments[f + f * m]));
    s->moments[f + f * m] = mean;
  }
  return change;
}

/* Sets node k's means to the shares of its levels in the rows. */
static void reset_means(const predictor *s, size_t k) {
  const size_t m = s->first[s->nodes];
  for (size_t f = s->first[k]; f < s->first[k + 1]; f++)
    s->moments[f + f * m] = s->net.mrf->mean[s->cluster.feature[s->place[f]]];
}

/* The mean field may have several solutions, and the order of the updates picks
 * one. So that order must not be the columns': the surest node goes first. */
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
    s->sureness[k] = pqn_max(rest, largest);
    size_t at = k;
    for (; at > 0 && s->sureness[s->order[at - 1]] < s->sureness[k]; at--)
      s->order[at] = s->order[at - 1];
    s->order[at] = k;
  }
}

/* The moments of the mean field. The first node's logits are left. */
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
  /* A lone node needs one update, and so do the logits of the one predicted. */
  if (s->nodes > 0 && (s->nodes == 1 || !is_real(s, 0))) update_means(s, 0);
  for (size_t k = 0; k < s->nodes; k++)
    for (size_t g = s->first[k]; g < s->first[k + 1]; g++)
      for (size_t f = 0; f < s->first[k]; f++)
        s->moments[f + g * m] = s->moments[f + f * m] * s->moments[g + g * m];
}

/* The logits of the first node, from the summed moments. */
static void find_logits(const predictor *s) {
  const size_t m = s->first[s->nodes];
  double rest = 1;
  for (size_t f = 0; f < s->first[1]; f++) rest -= s->moments[f + f * m];
  for (size_t f = 0; f < s->first[1]; f++)
    s->logits[f] =
        log(pqn_max(s->moments[f + f * m], 1e-300) / pqn_max(rest, 1e-16));
}

/* The mean and the variance of the first node, if it is continuous. */
static void find_normal(const predictor *s, double *out) {
  const size_t m = s->first[s->nodes];
  double shift = 0, squares = 0;
  for (size_t g = 0; g < m; g++) {
    const double slope = -s->form[s->place[g]];
    shift += slope * s->moments[g + g * m];
    squares += slope * slope * s->moments[g + g * m];
    for (size_t f = 0; f < g; f++)
      squares -= 2 * slope * s->form[s->place[f]] * s->moments[f + g * m];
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
  out[0] = 0;
  if (s->cluster.nodes == 1 && !is_real(s, 0)) {
    pqn_copy(width, s->cluster.bias, out + 1);
  } else {
    integrate(s);
    const bool few = list_remainder(s) <= FEW_STATES && s->nodes > 1;
    const pqn_mrf shape = {
        .nodes = s->nodes, .features = s->first[s->nodes], .first = s->first};
    if (few)
      pqn_mrf_sum_states(&shape, s->couplings, s->cluster.scratch, s->moments);
    else
      approximate(s);
    if (is_real(s, 0)) {
      find_normal(s, out);
    } else {
      if (few) find_logits(s);
      pqn_copy(width, s->logits, out + 1);
    }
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
                 .logits = PQN_ALLOC(double, n),
                 .order = PQN_ALLOC(size_t, mrf->nodes),
                 .sureness = PQN_ALLOC(double, mrf->nodes)};
  PQN_ALLOC_EACH((n + 1) * (n + 1), &s.form, &s.couplings, &s.moments);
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
