/* The pseudo-likelihood of a pairwise field (Besag, 1975): the sum over nodes
 * of a multinomial regression on the neighbours' features,
 *
 *   sum_i mean over rows of log(1 + sum_a exp(logit_ia)) - <x, statistics>.
 *
 * The first term depends on a row only through the node's neighbours, so each
 * node merges the rows that agree on those. On a sparse graph a few dozen
 * patterns then stand for thousands of rows. */
#include "loss/field/likelihood.h"

#include <stdlib.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

/* Costs: between polls; of an exponential and a logarithm, and of a product,
 * for each row. */
static const double BATCH_COST = 3e8, EXP_COST = 4, PRODUCT_COST = 0.1;
/* The rows that are unpacked at once for a Hessian, in words. */
enum { CHUNK_WORDS = 8, CHUNK = CHUNK_WORDS * PQN_WORD_BITS };

typedef struct {
  pqn_bits rows;     /* the data's columns for the neighbours' features */
  pqn_bits patterns; /* the distinct rows of those */
  size_t *position;  /* in x of each column's coupling, class after class */
  size_t *slot;      /* the same in the node's block of the Hessian */
  double *buffer;    /* those couplings, and then their expected statistics */
  double value;
} regression;

typedef struct {
  size_t node;
  double cost;
} turn;

typedef struct {
  const pqn_mrf *mrf;
  size_t n;
  const double *statistics;
  regression *node;
  turn *order; /* the costliest nodes go first, so that threads end together */
  size_t runs, *run; /* runs + 1: where each run of nodes starts */
  size_t widest;     /* the most features that a run has */
  pqn_mrf_costs costs;
  int team;           /* for an evaluation */
  size_t logits_each; /* the scratch that one thread needs for that */
  double *logits;
} pseudo;

/* Adds the features of `other` to the columns of node i's regression. The
 * coupling of class a and feature b is at start + a * a_step + b * b_step. */
static void add_neighbour(const pqn_mrf *mrf, size_t i, size_t other,
                          size_t start, size_t a_step, size_t b_step,
                          regression *r, size_t *filled) {
  const size_t first_slot = pqn_mrf_width(mrf, i) * (1 + *filled);
  for (size_t b = 0; b < pqn_mrf_width(mrf, other); b++) {
    const size_t c = (*filled)++;
    r->rows.column[c] = mrf->rows.column[mrf->first[other] + b];
    for (size_t a = 0; a < pqn_mrf_width(mrf, i); a++) {
      const size_t cell = a * a_step + b * b_step;
      r->position[a * r->rows.columns + c] = start + cell;
      r->slot[a * r->rows.columns + c] = first_slot + cell;
    }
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
  const size_t all = 2 * (graph->start[graph->edges] - mrf->features);
  const uint64_t **column = PQN_ALLOC(const uint64_t *, all);
  size_t *position = PQN_ALLOC(size_t, 2 * all);
  double *buffer = PQN_ALLOC(double, all);
  for (size_t i = 0, at = 0; i < mrf->nodes; i++) {
    node[i].rows.column = column + at;
    node[i].position = position + at;
    node[i].slot = position + all + at;
    node[i].buffer = buffer + at;
    at += node[i].rows.columns * pqn_mrf_width(mrf, i);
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
  pqn_bits_times(design, classes, x + s->mrf->first[i], r->buffer, out);
  return s->mrf->kind[i]->normalise(design, classes, out);
}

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
  regression *r = s->node + i;
  const size_t length = r->patterns.words * PQN_WORD_BITS;
  r->value = predict(s, i, &r->patterns, j->x, logits);
  for (size_t a = 0; a < pqn_mrf_width(s->mrf, i); a++)
    j->out[s->mrf->first[i] + a] += pqn_sum(length, logits + a * length);
  pqn_bits_dot(&r->patterns, pqn_mrf_width(s->mrf, i), logits, r->buffer);
}

static double evaluate(void *state, const double *x, double *gradient) {
  const pseudo *s = state;
  pqn_scale(s->n, -1, s->statistics, gradient);
  const job j = {evaluate_node,  s,        x, gradient, NULL, s->team,
                 s->logits_each, s->logits};
  run_job(&j, s->mrf->nodes, s->costs.evaluation);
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
static void run_slopes(const job *j, size_t k, double *logits) {
  const pseudo *s = j->s;
  const pqn_mrf *mrf = s->mrf;
  const size_t n = mrf->features, length = mrf->rows.words * PQN_WORD_BITS;
  const size_t from = mrf->first[s->run[k]], to = mrf->first[s->run[k + 1]];
  for (size_t i = s->run[k]; i < s->run[k + 1]; i++)
    predict(s, i, &s->node[i].rows, j->x,
            logits + (mrf->first[i] - from) * length);
  pqn_bits_dot_many(&mrf->rows, to - from, logits,
                    logits + (to - from) * length, j->out + from * n, n);
  for (size_t f = from; f < to; f++) {
    double *column = j->out + f * n;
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
  const size_t length = s->mrf->rows.words * PQN_WORD_BITS;
  job j = {run_slopes, s, x, .each = s->widest * length + PQN_MOST_LANES * n};
  j.out = out;
  run_once(&j, s->runs,
           (double)(length * n) * ((double)n * PRODUCT_COST / 3 + EXP_COST));
  for (size_t g = 1; g < n; g++) {
    if (g % 256 == 0) pqn_poll();
    for (size_t f = 0; f < g; f++) out[f + g * n] += out[g + f * n];
  }
}

/* Writes the part of a block that joins classes a and b, given the lower
 * triangle of the products of a constant and the regression's columns. */
static void place(const regression *r, size_t a, size_t b,
                  const double *products, const pqn_mrf_block *block) {
  const size_t columns = r->rows.columns, side = columns + 1, n = block->size;
  for (size_t d = 0; d < side; d++) {
    const size_t to = d == 0 ? b : r->slot[b * columns + d - 1];
    for (size_t c = 0; c < side; c++) {
      const size_t from = c == 0 ? a : r->slot[a * columns + c - 1];
      block->matrix[from + to * n] = block->matrix[to + from * n] =
          products[c < d ? d + c * side : c + d * side];
    }
  }
}

static size_t hessian_scratch(const pseudo *s, size_t i) {
  const pqn_bits *x = &s->node[i].patterns;
  const size_t side = x->columns + 1;
  return (pqn_mrf_width(s->mrf, i) + 1) * x->words * PQN_WORD_BITS +
         side * (CHUNK + side);
}

static void node_hessian(const job *j, size_t k, double *expected) {
  const size_t i = j->s->order[k].node;
  const regression *r = j->s->node + i;
  const pqn_bits *x = &r->patterns;
  const size_t classes = pqn_mrf_width(j->s->mrf, i), side = x->columns + 1;
  const size_t length = x->words * PQN_WORD_BITS;
  double *weight = expected + classes * length, *chunk = weight + length;
  double *products = chunk + side * CHUNK;
  predict(j->s, i, x, j->x, expected);
  for (size_t b = 0; b < classes; b++)
    for (size_t a = b; a < classes; a++) {
      j->s->mrf->kind[i]->covariance(x, expected, a, b, weight);
      pqn_fill(side * side, 0, products);
      for (size_t from = 0; from < x->words; from += CHUNK_WORDS) {
        const size_t words = pqn_min_size(CHUNK_WORDS, x->words - from);
        const size_t rows = words * PQN_WORD_BITS;
        if (a == 0 || words < x->words) {
          pqn_fill(rows, 1, chunk);
          pqn_bits_unpack(x, from, words, chunk + rows);
        }
        pqn_weighted_products(rows, side, chunk, weight + from * PQN_WORD_BITS,
                              products);
      }
      place(r, a, b, products, j->hessian->block + i);
    }
}

void pqn_mrf_pseudo_hessian(const pqn_loss *loss, const double *x,
                            const pqn_mrf_hessian *out) {
  const pseudo *s = loss->state;
  job j = {node_hessian, s, x, .hessian = out};
  for (size_t i = 0; i < s->mrf->nodes; i++)
    j.each = pqn_max_size(j.each, hessian_scratch(s, i));
  j.each += PQN_MOST_LANES - j.each % PQN_MOST_LANES;
  run_once(&j, s->mrf->nodes, s->costs.hessian);
}

pqn_mrf_costs pqn_mrf_pseudo_costs(const pqn_loss *loss) {
  return ((const pseudo *)loss->state)->costs;
}

static void find_patterns(const pseudo *s) {
  const pqn_mrf *mrf = s->mrf;
  for (size_t from = 0; from < mrf->nodes; from += mrf->mergers) {
    const size_t count = pqn_min_size(mrf->mergers, mrf->nodes - from);
    regression *node = s->node + from;
    const double cost = PQN_MRF_MERGE_COST * (double)(mrf->rows.rows * count);
    const int team = count > 1 ? pqn_mrf_team(mrf, cost) : 1;
    pqn_poll();
    PQN_PARALLEL_TASKS(team)
    for (size_t k = 0; k < count; k++)
      pqn_merge_rows(mrf->merger[k], &node[k].rows);
    for (size_t k = 0; k < count; k++)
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
    const pqn_bits *x = &s->node[i].patterns;
    const size_t width = pqn_mrf_width(s->mrf, i);
    const size_t length = x->words * PQN_WORD_BITS;
    const double k = (double)width, rows = (double)length;
    const double side = (double)x->columns + 1;
    const double evaluation = k * rows * (2 * side * PRODUCT_COST + EXP_COST);
    /* A product's own sum and its copies cost as much as this many rows. */
    const double overhead = 2 * PQN_WORD_BITS;
    s->costs.evaluation += evaluation;
    s->costs.hessian += evaluation + k * (k + 1) / 2 * side * (side + 8) / 2 *
                                         (rows + overhead) * PRODUCT_COST;
    s->costs.cells += k * side * k * side;
    s->logits_each = pqn_max_size(s->logits_each, width * length);
    s->order[i] = (turn){i, evaluation};
  }
  if (pqn_mrf_team(s->mrf, s->costs.hessian) > 1)
    qsort(s->order, s->mrf->nodes, sizeof *s->order, costlier);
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
                .node = new_regressions(mrf, graph)};
  find_patterns(s);
  count_costs(s);
  s->widest = divide_nodes(s);
  s->team = pqn_mrf_team(mrf, s->costs.evaluation);
  s->logits = PQN_ALLOC(double, s->logits_each *(size_t)s->team);
  return (pqn_loss){.n = s->n, .state = s, .evaluate = evaluate};
}
