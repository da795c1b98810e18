/* The pseudo-likelihood of a pairwise field (Besag, 1975): the sum over nodes
 * of a multinomial regression on the neighbours' features,
 *
 *   sum_i mean over rows of log(1 + sum_a exp(logit_ia)) - <x, statistics>.
 *
 * The first term depends on a row only through the node's neighbours, so each
 * node merges the rows that agree on those. On a sparse graph a few dozen
 * patterns then stand for thousands of rows. */
#include "loss/field/likelihood.h"

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

/* Operations between polls, and the rough cost of an exponential. */
static const double batch_work = 1e9, exp_work = 40;

typedef struct {
  pqn_bits rows;     /* the data's columns for the neighbours' features */
  pqn_bits patterns; /* the distinct rows of those */
  size_t *position;  /* in x of each column's coupling, class after class */
  double *buffer;    /* those couplings, and then their expected statistics */
  double value;
} regression;

typedef struct {
  const pqn_mrf *mrf;
  size_t n;
  const double *statistics;
  regression *node;
  size_t runs, *run;  /* runs + 1: where each run of nodes starts */
  size_t logits_each; /* the scratch that one thread needs */
  double *logits;
  int threads;
  double work; /* of an evaluation */
} pseudo;

/* Adds the features of `other` to the columns of node i's regression. The
 * coupling of class a and feature b is at start + a * a_step + b * b_step. */
static void add_neighbour(const pqn_mrf *mrf, size_t i, size_t other,
                          size_t start, size_t a_step, size_t b_step,
                          regression *r, size_t *filled) {
  for (size_t b = 0; b < pqn_mrf_width(mrf, other); b++) {
    const size_t c = (*filled)++;
    r->rows.column[c] = mrf->rows.column[mrf->first[other] + b];
    for (size_t a = 0; a < pqn_mrf_width(mrf, i); a++)
      r->position[a * r->rows.columns + c] = start + a * a_step + b * b_step;
  }
}

static regression *new_regressions(const pqn_mrf *mrf,
                                   const pqn_mrf_graph *graph) {
  regression *node = PQN_ALLOC(regression, mrf->nodes);
  size_t *filled = PQN_ALLOC(size_t, mrf->nodes);
  for (size_t i = 0; i < mrf->nodes; i++) {
    node[i].rows = mrf->rows;
    node[i].rows.columns = filled[i] = 0;
  }
  for (size_t e = 0; e < graph->edges; e++) {
    const size_t i = graph->edge[e].i, j = graph->edge[e].j;
    node[i].rows.columns += pqn_mrf_width(mrf, j);
    node[j].rows.columns += pqn_mrf_width(mrf, i);
  }
  for (size_t i = 0; i < mrf->nodes; i++) {
    const size_t columns = node[i].rows.columns;
    node[i].rows.column = PQN_ALLOC(const uint64_t *, columns);
    node[i].position = PQN_ALLOC(size_t, columns * pqn_mrf_width(mrf, i));
    node[i].buffer = PQN_ALLOC(double, columns *pqn_mrf_width(mrf, i));
  }
  for (size_t e = 0; e < graph->edges; e++) {
    const size_t i = graph->edge[e].i, j = graph->edge[e].j;
    const size_t height = pqn_mrf_width(mrf, i);
    add_neighbour(mrf, i, j, graph->start[e], 1, height, node + i, filled + i);
    add_neighbour(mrf, j, i, graph->start[e], height, 1, node + j, filled + j);
  }
  return node;
}

/* Leaves in `out` the weighted probabilities of node i's classes on `design`,
 * which is its rows or its patterns, and returns the mean log normaliser. */
static double predict(const pseudo *s, size_t i, const pqn_bits *design,
                      const double *x, double *out) {
  const regression *r = s->node + i;
  const size_t classes = pqn_mrf_width(s->mrf, i), columns = design->columns;
  for (size_t k = 0; k < classes * columns; k++)
    r->buffer[k] = x[r->position[k]];
  for (size_t a = 0; a < classes; a++)
    pqn_bits_times(design, x[s->mrf->first[i] + a], r->buffer + a * columns,
                   out + a * design->words * PQN_WORD_BITS);
  return s->mrf->kind[i]->normalise(design, classes, out);
}

/* Work on the kth node, or run of nodes. It may write only to their part of
 * `out`. */
typedef void task(const pseudo *s, size_t k, const double *x, double *logits,
                  double *out);

static void run_tasks(const pseudo *s, task *run, size_t count, double work,
                      const double *x, double *out) {
  const int team = pqn_team(s->threads, work);
  const size_t batch = (size_t)pqn_clip(batch_work / work * (double)count, team,
                                        (double)count + team);
  for (size_t from = 0; from < count; from += batch) {
    if (from > 0) pqn_poll();
    const size_t to = pqn_min_size(count, from + batch);
    PQN_PARALLEL_TASKS(team)
    for (size_t k = from; k < to; k++)
      run(s, k, x, s->logits + s->logits_each * (size_t)pqn_thread(), out);
  }
}

static void evaluate_node(const pseudo *s, size_t i, const double *x,
                          double *logits, double *gradient) {
  regression *r = s->node + i;
  const size_t length = r->patterns.words * PQN_WORD_BITS;
  r->value = predict(s, i, &r->patterns, x, logits);
  for (size_t a = 0; a < pqn_mrf_width(s->mrf, i); a++) {
    const double *expected = logits + a * length;
    gradient[s->mrf->first[i] + a] += pqn_sum(length, expected);
    pqn_bits_dot(&r->patterns, expected, r->buffer + a * r->patterns.columns);
  }
}

static double evaluate(void *state, const double *x, double *gradient) {
  const pseudo *s = state;
  pqn_scale(s->n, -1, s->statistics, gradient);
  run_tasks(s, evaluate_node, s->mrf->nodes, s->work, x, gradient);
  double value = 0;
  for (size_t i = 0; i < s->mrf->nodes; i++) {
    const regression *r = s->node + i;
    value += r->value;
    for (size_t k = 0; k < pqn_mrf_width(s->mrf, i) * r->rows.columns; k++)
      gradient[r->position[k]] += r->buffer[k];
  }
  return value - pqn_dot(s->n, x, s->statistics);
}

/* For the features f of the kth run of nodes, column f of `out` gets the part
 * of each slope that is due to the regression of f. */
static void run_slopes(const pseudo *s, size_t k, const double *x,
                       double *logits, double *out) {
  const pqn_mrf *mrf = s->mrf;
  const size_t n = mrf->features, length = mrf->rows.words * PQN_WORD_BITS;
  const size_t from = mrf->first[s->run[k]], to = mrf->first[s->run[k + 1]];
  for (size_t i = s->run[k]; i < s->run[k + 1]; i++)
    predict(s, i, &s->node[i].rows, x,
            logits + (mrf->first[i] - from) * length);
  pqn_bits_dot_many(&mrf->rows, to - from, logits,
                    logits + (to - from) * length, out + from * n, n);
  for (size_t f = from; f < to; f++) {
    double *column = out + f * n;
    column[f] = pqn_sum(length, logits + (f - from) * length);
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

void pqn_mrf_pseudo_slopes(const pqn_loss *loss, const double *x, double *out) {
  const pseudo *s = loss->state;
  const size_t n = s->mrf->features;
  const double work =
      (double)(s->mrf->rows.rows * n) * ((double)n / 4 + exp_work);
  run_tasks(s, run_slopes, s->runs, work, x, out);
  for (size_t g = 1; g < n; g++) {
    if (g % 256 == 0) pqn_poll();
    for (size_t f = 0; f < g; f++) out[f + g * n] += out[g + f * n];
  }
}

pqn_loss pqn_mrf_pseudo(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  const size_t n = graph->start[graph->edges];
  double *statistics = PQN_ALLOC(double, n);
  pqn_mrf_gather(mrf, graph, mrf->moments, statistics);
  /* Each coupling is in the regressions of both its nodes. */
  for (size_t k = mrf->features; k < n; k++) statistics[k] *= 2;
  pseudo *s = PQN_ALLOC(pseudo, 1);
  *s = (pseudo){.mrf = mrf,
                .n = n,
                .statistics = statistics,
                .node = new_regressions(mrf, graph),
                .threads = pqn_team(mrf->threads, batch_work)};
  uint32_t *workspace = pqn_merge_workspace(mrf->rows.rows);
  for (size_t i = 0; i < mrf->nodes; i++) {
    pqn_poll();
    regression *r = s->node + i;
    r->patterns = pqn_merge_rows(&r->rows, workspace);
    s->work += (double)(r->patterns.rows * pqn_mrf_width(mrf, i)) *
               (2 * (double)r->rows.columns + exp_work);
  }
  s->logits_each = divide_nodes(s) * mrf->rows.words * PQN_WORD_BITS +
                   PQN_MOST_LANES * mrf->features;
  s->logits = PQN_ALLOC(double, s->logits_each *(size_t)s->threads);
  return (pqn_loss){.n = s->n, .state = s, .evaluate = evaluate};
}
