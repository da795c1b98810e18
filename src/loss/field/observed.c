/* The exact likelihood of the observed cells of rows with missing cells,
 *
 *   log Z(x) - <x, observed statistics> - mean over rows of log Z_row(x),
 *
 * where Z_row sums over the row's missing cells. The first two terms are the
 * loss of exact.c. The gradient of the third is the expected value of the
 * statistics that involve a missing cell, given the row (Fisher's identity).
 *
 * If a row lacks only one cell, Z_row is the normaliser of that node's
 * regression on the others. Such rows are taken together, node by node. */
#include "loss/field/cluster.h"

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

enum { SHARES = 8 };

/* The cost between polls. */
static const double BATCH_COST = 5e8;

/* The sums over a fixed part of the rows: one thread's task. */
typedef struct {
  double value;
  double *mean;     /* of each feature, over its missing cells */
  double *products; /* features x features; plus its transpose, the moments */
  double *expected, *partner; /* for each feature, in the current row */
  bool *taken;
} share;

typedef struct {
  pqn_loss complete;
  pqn_mrf_net net;
  size_t rows, *row; /* those that have several missing cells */
  double *work;      /* the most that each of them can need */
  pqn_bits *lone;    /* for each node: the rows that lack only it */
  double *logits;    /* for the longest of those */
  int threads;
  pqn_mrf_cluster *cluster; /* for each thread */
  share share[SHARES];
  double *moments, *gradient;
} observed;

/* Sets the expected features of a cluster, and adds their covariances. */
static void add_cluster(const pqn_mrf_cluster *c, size_t n, double weight,
                        const share *h) {
  for (size_t k = 0; k < c->nodes; k++)
    for (size_t g = c->first[k]; g < c->first[k + 1]; g++) {
      const double *moments = c->moments + g * c->features, mean = moments[g];
      double *products = h->products + c->feature[g] * n;
      h->expected[c->feature[g]] = mean;
      h->partner[c->feature[g]] = mean / 2;
      for (size_t f = 0; f < c->first[k]; f++)
        products[c->feature[f]] +=
            weight * (moments[f] - mean * h->expected[c->feature[f]]);
    }
}

/* A product of two missing cells is met from both sides, so each adds half. */
static void add_row(const observed *s, size_t r, pqn_mrf_cluster *cluster,
                    share *h) {
  const pqn_mrf *mrf = s->net.mrf;
  const size_t n = mrf->features;
  const int *rank = mrf->missing->rank + r * mrf->nodes;
  const double weight = mrf->missing->bits.weight[r];
  const size_t *first = mrf->missing->node + mrf->missing->start[r];
  const size_t *end = mrf->missing->node + mrf->missing->start[r + 1];
  for (size_t f = 0; f < n; f++)
    h->partner[f] = pqn_get_bit(mrf->missing->bits.column[f], r);
  for (const size_t *i = first; i < end; i++) {
    if (h->taken[*i]) continue;
    pqn_mrf_find_cluster(&s->net, rank, *i, h->taken, cluster);
    h->value += weight * pqn_mrf_sum_cluster(&s->net, cluster);
    add_cluster(cluster, n, weight, h);
  }
  for (const size_t *i = first; i < end; i++) {
    h->taken[*i] = false;
    for (size_t f = mrf->first[*i]; f < mrf->first[*i + 1]; f++) {
      double *products = h->products + f * n;
      h->mean[f] += weight * h->expected[f];
      pqn_add_scaled(n, products, weight * h->expected[f], h->partner,
                     products);
    }
  }
}

/* Sets node i's part of a share to the sums over the rows that lack only it. */
static void sum_lone_rows(const observed *s, size_t i, share *h) {
  const pqn_mrf *mrf = s->net.mrf;
  const pqn_bits *rows = s->lone + i;
  const size_t n = mrf->features, first = mrf->first[i];
  const size_t width = pqn_mrf_width(mrf, i);
  const size_t length = rows->words * PQN_WORD_BITS;
  const double *couplings = s->net.couplings + first * n;
  for (size_t a = 0; a < width; a++)
    h->expected[a] = couplings[first + a + a * n];
  pqn_bits_times(rows, width, h->expected, couplings, s->logits);
  h->value += pqn_mrf_softmax(rows, width, s->logits);
  pqn_bits_dot(rows, width, s->logits, h->products + first * n);
  for (size_t a = 0; a < width; a++)
    h->mean[first + a] = pqn_sum(length, s->logits + a * length);
}

/* Adds the rows from `from` on that fit between two polls; returns the next. */
static size_t add_batch(observed *s, size_t from) {
  size_t to = from;
  double work = 0;
  while (to < s->rows && work < BATCH_COST) work += s->work[to++];
  const int team = pqn_team(s->threads, work);
  pqn_poll();
  PQN_PARALLEL_FOR(team)
  for (size_t k = 0; k < SHARES; k++) {
    pqn_mrf_cluster cluster = s->cluster[pqn_thread()];
    share h = s->share[k];
    for (size_t at = from + k; at < to; at += SHARES)
      add_row(s, s->row[at], &cluster, &h);
    s->share[k].value = h.value;
  }
  return to;
}

/* Returns the mean of log Z_row, and sets its gradient as `moments`. */
static double sum_missing(observed *s, const double *x) {
  const size_t n = s->net.mrf->features;
  pqn_mrf_set_net(&s->net, x);
  for (share *h = s->share; h < s->share + SHARES; h++) {
    h->value = 0;
    pqn_fill(n, 0, h->mean);
    pqn_fill(n * n, 0, h->products);
  }
  for (size_t i = 0; i < s->net.mrf->nodes; i++)
    if (s->lone[i].rows > 0) sum_lone_rows(s, i, s->share);
  for (size_t from = 0; from < s->rows;) from = add_batch(s, from);
  double value = 0;
  pqn_fill(n * n, 0, s->moments);
  for (const share *h = s->share; h < s->share + SHARES; h++) {
    value += h->value;
    for (size_t g = 0; g < n; g++) {
      for (size_t f = 0; f < g; f++)
        s->moments[f + g * n] +=
            h->products[f + g * n] + h->products[g + f * n];
      s->moments[g + g * n] += h->mean[g];
    }
  }
  return value;
}

static double evaluate(void *state, const double *x, double *gradient) {
  observed *s = state;
  const double value = s->complete.evaluate(s->complete.state, x, gradient);
  const double missing = sum_missing(s, x);
  pqn_mrf_gather(s->net.mrf, &s->net.graph, s->moments, s->gradient);
  pqn_add_scaled(s->complete.n, gradient, -1, s->gradient, gradient);
  return value - missing;
}

static void all_gradients(const pqn_loss *loss, const double *x, double *out) {
  observed *s = loss->state;
  const size_t n = s->net.mrf->features;
  pqn_mrf_exact.all_gradients(&s->complete, x, out);
  sum_missing(s, x);
  pqn_add_scaled(n * n, out, -1, s->moments, out);
}

/* It leaves out the missing information, as the EM gradient
 * algorithm does. So it is cheap, and is never indefinite. */
static void hessian(const pqn_loss *loss, const double *x,
                    const pqn_mrf_hessian *out) {
  pqn_mrf_exact.hessian(&((const observed *)loss->state)->complete, x, out);
}

static pqn_mrf_costs costs(const pqn_loss *loss) {
  const observed *s = loss->state;
  pqn_mrf_costs all = pqn_mrf_exact.costs(&s->complete);
  all.evaluation += pqn_sum(s->rows, s->work);
  return all;
}

/* Some of the rows of x, in scratch memory. */
static pqn_bits pick_rows(const pqn_bits *x, size_t count, const size_t *row) {
  const size_t words = pqn_words_for(count);
  uint64_t *bits = PQN_ALLOC_ZEROS(uint64_t, words * x->columns);
  const uint64_t **column = PQN_ALLOC(const uint64_t *, x->columns);
  double *weight = pqn_zeros(words * PQN_WORD_BITS);
  for (size_t k = 0; k < count; k++) weight[k] = x->weight[row[k]];
  for (size_t f = 0; f < x->columns; f++) {
    column[f] = bits + f * words;
    for (size_t k = 0; k < count; k++)
      bits[f * words + k / PQN_WORD_BITS] |=
          (uint64_t)pqn_get_bit(x->column[f], row[k]) << k % PQN_WORD_BITS;
  }
  return (pqn_bits){count, words, x->columns, column, weight};
}

static void list_lone_rows(observed *s) {
  const pqn_mrf *mrf = s->net.mrf;
  const pqn_mrf_missing *missing = mrf->missing;
  size_t *row = PQN_ALLOC(size_t, missing->rows), longest = 0;
  s->lone = PQN_ALLOC(pqn_bits, mrf->nodes);
  for (size_t i = 0; i < mrf->nodes; i++) {
    size_t count = 0;
    for (size_t r = 0; r < missing->rows; r++) {
      row[count] = r;
      count += (missing->start[r + 1] == missing->start[r] + 1) &
               (missing->rank[i + r * mrf->nodes] == PQN_MRF_MISSING);
    }
    s->lone[i] = pick_rows(&missing->bits, count, row);
    longest = pqn_max_size(longest, s->lone[i].words * pqn_mrf_width(mrf, i));
  }
  s->logits = PQN_ALLOC(double, longest *PQN_WORD_BITS);
}

/* Lists the rows with several missing cells, and returns the most states that
 * one has. */
static size_t list_rows(observed *s) {
  const pqn_mrf *mrf = s->net.mrf;
  s->row = PQN_ALLOC(size_t, mrf->missing->rows);
  s->work = PQN_ALLOC(double, mrf->missing->rows);
  double most = 1;
  for (size_t r = 0; r < mrf->missing->rows; r++) {
    if (mrf->missing->start[r + 1] - mrf->missing->start[r] < 2) continue;
    const double states = pqn_mrf_missing_states(mrf, r);
    most = pqn_max(states, most);
    s->work[s->rows] = PQN_MRF_EXP_COST * (states + (double)mrf->features);
    s->row[s->rows++] = r;
  }
  if (most > PQN_MRF_MOST_MISSING_STATES)
    pqn_fail("A row's missing cells have too many joint states for the exact "
             "likelihood; use `likelihood = \"pseudo\"`.");
  return (size_t)most;
}

static pqn_loss new_loss(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  const size_t n = mrf->features;
  observed *s = PQN_ALLOC(observed, 1);
  *s =
      (observed){.complete = pqn_mrf_exact.loss(mrf, graph),
                 .net = pqn_mrf_new_net(mrf, graph),
                 .threads = pqn_team(
                     mrf->threads < SHARES ? mrf->threads : SHARES, BATCH_COST),
                 .moments = PQN_ALLOC(double, n *n)};
  s->gradient = PQN_ALLOC(double, s->complete.n);
  list_lone_rows(s);
  const size_t states = list_rows(s);
  s->cluster = PQN_ALLOC(pqn_mrf_cluster, (size_t)s->threads);
  for (int k = 0; k < s->threads; k++)
    s->cluster[k] = pqn_mrf_new_cluster(mrf, states);
  for (size_t k = 0; k < SHARES; k++)
    s->share[k] = (share){.mean = PQN_ALLOC(double, n),
                          .products = PQN_ALLOC(double, n *n),
                          .expected = PQN_ALLOC(double, n),
                          .partner = PQN_ALLOC(double, n),
                          .taken = PQN_ALLOC_ZEROS(bool, mrf->nodes)};
  return (pqn_loss){.n = s->complete.n, .state = s, .evaluate = evaluate};
}

const pqn_mrf_likelihood pqn_mrf_observed = {"observed_likelihood", new_loss,
                                             all_gradients, hessian, costs};
