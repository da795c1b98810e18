/* The pseudo-likelihood of a pairwise field (Besag, 1975): the sum over nodes
 * of a regression on the neighbours' features,
 *
 *   sum_i mean over rows of node i's log normaliser - <x, statistics>.
 *
 * The first term depends on a row only through the node's neighbours. So where
 * those are all categorical, the node merges the rows that agree on them. On a
 * sparse graph a few dozen patterns then stand for thousands of rows. */
#include <stdlib.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "loss/field/regression.h"

/* The cost between polls. */
static const double BATCH_COST = 3e9;

typedef struct {
  size_t node;
  double cost;
} turn;

typedef struct {
  const pqn_mrf *mrf;
  size_t n;
  const double *statistics;
  pqn_mrf_regression *node;
  double *values; /* of the nodes, at the last evaluation */
  turn *order; /* the costliest nodes go first, so that threads end together */
  size_t runs, *run; /* runs + 1: where each run of nodes starts */
  size_t widest;     /* the most features that a run has */
  pqn_mrf_costs costs;
  int team;           /* for an evaluation */
  size_t logits_each; /* the scratch that one thread needs for that */
  double *logits;
} pseudo;

/* Work on each node, or each run of nodes, that writes only to their part of
 * `out` or `hessian`. */
typedef struct job job;
struct job {
  void (*run)(const job *j, size_t k, double *scratch);
  const pseudo *s;
  const double *x;
  double *out;
  const pqn_mrf_hessian *hessian;
  int team;
  size_t each; /* the scratch that one thread needs */
  double *scratch;
};

static void run_job(const job *j, size_t count, double cost) {
  const double team = j->team;
  const size_t batch =
      (size_t)pqn_clip(BATCH_COST * team / (cost + 1) * (double)count, team,
                       (double)count + team);
  for (size_t from = 0; from < count; from += batch) {
    if (from > 0) pqn_poll();
    const size_t to = pqn_min_size(count, from + batch);
    PQN_PARALLEL_TASKS(j->team)
    for (size_t k = from; k < to; k++)
      j->run(j, k, j->scratch + j->each * (size_t)pqn_thread());
  }
}

/* The same for a job that has yet to be given threads and scratch. */
static void run_once(job *j, size_t count, double cost) {
  const void *mark = pqn_mark();
  j->team = pqn_mrf_team(j->s->mrf, cost);
  j->scratch = PQN_ALLOC(double, j->each *(size_t)j->team);
  run_job(j, count, cost);
  pqn_release(mark);
}

static void evaluate_node(const job *j, size_t k, double *logits) {
  const pseudo *s = j->s;
  const size_t i = s->order[k].node;
  s->values[i] =
      (s->mrf->kind[i]->continuous ? pqn_mrf_normal : pqn_mrf_multinomial)(
          s->node + i, j->x, logits, j->out + s->mrf->first[i]);
}

static double evaluate(void *state, const double *x, double *gradient) {
  const pseudo *s = state;
  pqn_scale(s->n, -1, s->statistics, gradient);
  const job j = {evaluate_node,  s,        x, gradient, NULL, s->team,
                 s->logits_each, s->logits};
  run_job(&j, s->mrf->nodes, s->costs.evaluation);
  double value = 0;
  for (size_t i = 0; i < s->mrf->nodes; i++) {
    const pqn_mrf_regression *r = s->node + i;
    value += s->values[i];
    for (size_t k = 0; k < r->classes * r->columns; k++)
      gradient[r->position[k]] += r->buffer[k];
  }
  return value - pqn_dot(s->n, x, s->statistics);
}

/* For the features f of the kth run of nodes, column f of `out` gets the part
 * of each slope that is due to the regression of f. */
static void run_slopes(const job *j, size_t k, double *logits) {
  const pseudo *s = j->s;
  const pqn_mrf *mrf = s->mrf;
  const size_t n = mrf->features, length = mrf->rows.words * PQN_WORD_BITS;
  const size_t from = mrf->first[s->run[k]], to = mrf->first[s->run[k + 1]];
  size_t count = 0;
  for (size_t i = s->run[k]; i < s->run[k + 1]; i++) {
    const pqn_mrf_regression *r = s->node + i;
    double *expected = logits + (mrf->first[i] - from) * length;
    if (mrf->kind[i]->continuous) {
      pqn_fill(length, 0, expected);
      continue;
    }
    pqn_mrf_predictors(r, &r->rows, j->x, expected);
    pqn_mrf_softmax(&r->rows, r->classes, expected);
    count = mrf->first[i + 1] - from;
  }
  double *scratch = logits + (to - from) * length;
  pqn_bits_dot_many(&mrf->rows, count, logits, scratch, j->out + from * n, n);
  for (size_t i = s->run[k]; i < s->run[k + 1]; i++)
    for (size_t f = mrf->first[i]; f < mrf->first[i + 1]; f++) {
      double *column = j->out + f * n;
      const double *expected = logits + (f - from) * length;
      if (mrf->kind[i]->continuous) {
        pqn_mrf_normal_slopes(s->node + i, j->x, column);
      } else {
        pqn_mrf_real_products(mrf, expected, scratch, column);
        column[f] = pqn_sum(length, expected);
      }
      pqn_add_scaled(n, column, -1, mrf->moments + f * n, column);
    }
}

/* Divides the nodes into runs whose features fill the lanes of a vector, and
 * returns the most features that a run has. */
static size_t divide_nodes(pseudo *s) {
  const size_t *first = s->mrf->first, nodes = s->mrf->nodes;
  size_t widest = 0;
  s->run = PQN_ALLOC(size_t, nodes + 1);
  s->run[0] = 0;
  for (size_t end = 1; end <= nodes; end++) {
    const size_t start = first[s->run[s->runs]];
    if (end < nodes && first[end + 1] - start <= PQN_MOST_LANES) continue;
    widest = pqn_max_size(widest, first[end] - start);
    s->run[++s->runs] = end;
  }
  return widest;
}

static void all_gradients(const pqn_loss *loss, const double *x, double *out) {
  const pseudo *s = loss->state;
  const size_t n = s->mrf->features;
  const size_t length = s->mrf->rows.words * PQN_WORD_BITS;
  job j = {run_slopes, s, x, .each = s->widest * length + PQN_MOST_LANES * n};
  j.out = out;
  run_once(&j, s->runs,
           (double)(length * n) * ((double)n / 3 + PQN_MRF_EXP_COST));
  for (size_t g = 1; g < n; g++) {
    if (g % 256 == 0) pqn_poll();
    for (size_t f = 0; f < g; f++) out[f + g * n] += out[g + f * n];
  }
}

static void node_hessian(const job *j, size_t k, double *scratch) {
  const size_t i = j->s->order[k].node;
  if (j->s->mrf->kind[i]->continuous)
    pqn_mrf_normal_hessian(j->s->node + i, j->x, scratch,
                           j->hessian->block + i);
  else
    pqn_mrf_multinomial_hessian(j->s->node + i, j->x, scratch,
                                j->hessian->block + i);
}

static void hessian(const pqn_loss *loss, const double *x,
                    const pqn_mrf_hessian *out) {
  const pseudo *s = loss->state;
  job j = {node_hessian, s, x, .hessian = out};
  for (size_t i = 0; i < s->mrf->nodes; i++)
    j.each = pqn_max_size(j.each, pqn_mrf_hessian_scratch(s->node + i));
  j.each += PQN_MOST_LANES - j.each % PQN_MOST_LANES;
  run_once(&j, s->mrf->nodes, s->costs.hessian);
}

static pqn_mrf_costs costs(const pqn_loss *loss) {
  return ((const pseudo *)loss->state)->costs;
}

static bool merges(const pqn_mrf_regression *r) {
  return r->reals == 0 && !r->mrf->kind[r->node]->continuous;
}

static void find_patterns(const pseudo *s) {
  const pqn_mrf *mrf = s->mrf;
  for (size_t from = 0; from < mrf->nodes; from += mrf->mergers) {
    const size_t count = pqn_min_size(mrf->mergers, mrf->nodes - from);
    pqn_mrf_regression *node = s->node + from;
    const double cost = PQN_MRF_MERGE_COST * (double)(mrf->rows.rows * count);
    const int team = count > 1 ? pqn_mrf_team(mrf, cost) : 1;
    pqn_poll();
    PQN_PARALLEL_TASKS(team)
    for (size_t k = 0; k < count; k++)
      if (merges(node + k)) pqn_merge_rows(mrf->merger[k], &node[k].rows);
    for (size_t k = 0; k < count; k++)
      if (merges(node + k))
        node[k].patterns = pqn_merged_rows(mrf->merger[k], &node[k].rows);
  }
}

static int costlier(const void *a, const void *b) {
  const double x = ((const turn *)a)->cost, y = ((const turn *)b)->cost;
  return (x < y) - (x > y);
}

static void count_costs(pseudo *s) {
  s->order = PQN_ALLOC(turn, s->mrf->nodes);
  for (size_t i = 0; i < s->mrf->nodes; i++) {
    const pqn_mrf_regression *r = s->node + i;
    const pqn_mrf_costs own = pqn_mrf_regression_costs(r);
    const size_t words = pqn_max_size(r->classes * r->patterns.words,
                                      pqn_words_for(r->columns + 1));
    s->costs.evaluation += own.evaluation;
    s->costs.hessian += own.hessian;
    s->costs.cells += own.cells;
    s->logits_each = pqn_max_size(s->logits_each, words * PQN_WORD_BITS);
    s->order[i] = (turn){i, own.evaluation};
  }
  if (pqn_mrf_team(s->mrf, s->costs.hessian) > 1)
    qsort(s->order, s->mrf->nodes, sizeof *s->order, costlier);
}

static pqn_loss new_loss(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  const size_t n = graph->start[graph->edges];
  double *statistics = PQN_ALLOC(double, n);
  pqn_mrf_gather(mrf, graph, mrf->moments, statistics);
  /* Each coupling is in the regressions of both its nodes. */
  for (size_t k = mrf->features; k < n; k++) statistics[k] *= 2;
  pseudo *s = PQN_ALLOC(pseudo, 1);
  *s = (pseudo){.mrf = mrf,
                .n = n,
                .statistics = statistics,
                .node = pqn_mrf_new_regressions(mrf, graph),
                .values = PQN_ALLOC(double, mrf->nodes)};
  find_patterns(s);
  count_costs(s);
  s->widest = divide_nodes(s);
  s->team = pqn_mrf_team(mrf, s->costs.evaluation);
  s->logits = PQN_ALLOC(double, s->logits_each *(size_t)s->team);
  return (pqn_loss){.n = s->n, .state = s, .evaluate = evaluate};
}

const pqn_mrf_likelihood pqn_mrf_pseudo = {"pseudo_likelihood", new_loss,
                                           all_gradients, hessian, costs};
