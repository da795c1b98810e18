/* Each copy of a row is a Gibbs chain over its missing cells, which goes on
 * from where it was. The uniform numbers for one cell's copies are stratified,
 * so the copies' mean is far closer to its expected value than by chance. */
#include "model/field/draws.h"

#include <Rmath.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/field/regression.h"
#include "model/field/tuning.h"

/* SplitMix64 (Steele, Lea and Flood, 2014), as a number in [0, 1). */
static double uniform(uint64_t *state) {
  uint64_t z = *state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return (double)(int64_t)((z ^ z >> 31) >> 11) * 0x1p-53;
}

/* `count` evenly spaced numbers in [0, 1), at a random offset and shuffled. */
static void stratify(uint64_t *state, size_t count, double *out) {
  const double step = 1 / (double)count, offset = uniform(state);
  out[0] = offset * step;
  for (size_t k = 1; k < count; k++) {
    const size_t other = (size_t)(int64_t)(uniform(state) * (double)(k + 1));
    out[k] = out[other < k ? other : 0];
    out[other] = ((double)k + offset) * step;
  }
}

/* `predictors` are those of node i, on every copy. */
static void draw_node(pqn_mrf_draws *draws, size_t i, double precision,
                      double *predictors, double *uniforms) {
  const pqn_mrf *mrf = &draws->mrf;
  const size_t words = mrf->rows.words, width = pqn_mrf_width(mrf, i);
  const bool real = mrf->kind[i]->continuous;
  double *value =
      draws->values + (real ? (size_t)mrf->real[i] * words * PQN_WORD_BITS : 0);
  const double spread = 1 / sqrt(precision);
  if (!real) pqn_mrf_softmax(&mrf->rows, width, predictors);
  for (size_t r = 0; r < mrf->gaps->rows; r++) {
    if (mrf->gaps->rank[i + r * mrf->nodes] != PQN_MRF_MISSING) continue;
    const size_t from = draws->copy[r], to = draws->copy[r + 1];
    stratify(&draws->random, to - from, uniforms);
    if (!real)
      pqn_mrf_draw_level(&mrf->rows, width, predictors, from, to, uniforms,
                         draws->bits + mrf->first[i] * words);
    for (size_t c = from; real && c < to; c++)
      value[c] = pqn_clip(Rf_qnorm5(uniforms[c - from],
                                    predictors[c] / precision, spread, 1, 0),
                          -FURTHEST_DRAW, FURTHEST_DRAW);
  }
}

static size_t count_moments(const pqn_mrf *mrf) {
  return mrf->features * (mrf->features + 1);
}

static bool has_gap(size_t count, const int *rank, size_t stride) {
  for (size_t k = 0; k < count; k++)
    if (rank[k * stride] == PQN_MRF_MISSING) return true;
  return false;
}

void pqn_mrf_redraw(pqn_mrf_draws *draws, const pqn_mrf_field *field,
                    const pqn_mrf_graph *graph) {
  const void *mark = pqn_mark();
  const pqn_mrf *mrf = &draws->mrf;
  const double *full = pqn_mrf_to_tables(field, graph);
  const pqn_mrf_regression *node = pqn_mrf_new_regressions(mrf, graph);
  /* Without edges, the observed cells' own distribution is the best. */
  const double *precision =
      graph->edges > 0 ? pqn_mrf_precisions(mrf, graph, full) : NULL;
  double *x = PQN_ALLOC(double, graph->start[graph->edges]);
  pqn_mrf_reduce(mrf, graph, full, x);

  size_t widest = 0;
  for (size_t i = 0; i < mrf->nodes; i++)
    widest = pqn_max_size(widest, pqn_mrf_width(mrf, i));
  double *predictors =
      PQN_ALLOC(double, widest * mrf->rows.words * PQN_WORD_BITS);
  double *uniforms = PQN_ALLOC(double, draws->most_copies);
  for (size_t k = 0; k < GIBBS_SWEEPS * mrf->nodes; k++) {
    const size_t i = k % mrf->nodes;
    if (!has_gap(mrf->gaps->rows, mrf->gaps->rank + i, mrf->nodes)) continue;
    pqn_poll();
    pqn_mrf_predictors(node + i, &node[i].rows, x, predictors);
    draw_node(draws, i, precision ? precision[i] : 1, predictors, uniforms);
  }
  pqn_copy(count_moments(mrf), pqn_mrf_moments(mrf), draws->moments);
  pqn_release(mark);
}

static const uint64_t **columns_of(const uint64_t *bits, size_t words,
                                   size_t columns) {
  const uint64_t **column = PQN_ALLOC(const uint64_t *, columns);
  for (size_t f = 0; f < columns; f++) column[f] = bits + f * words;
  return column;
}

static void count_copies(pqn_mrf_draws *draws, double n) {
  const pqn_mrf_gaps *gaps = draws->mrf.gaps;
  const size_t nodes = draws->mrf.nodes;
  const double total = pqn_clip(COPIES_EACH * n, FEWEST_IN_ALL, MOST_IN_ALL);
  size_t *copy = PQN_ALLOC(size_t, gaps->rows + 1);
  copy[0] = 0;
  for (size_t r = 0; r < gaps->rows; r++) {
    /* The offset keeps round shares away from the points where this jumps. */
    const double due =
        pqn_max(floor(total * gaps->weight[r] + 0.51234), FEWEST_EACH);
    const size_t count =
        has_gap(nodes, gaps->rank + r * nodes, 1) ? (size_t)due : 1;
    draws->most_copies = pqn_max_size(draws->most_copies, count);
    copy[r + 1] = copy[r] + count;
  }
  draws->copy = copy;
}

/* Sets the copies' weights and observed cells. */
static void copy_rows(pqn_mrf_draws *draws) {
  const pqn_mrf *mrf = &draws->mrf;
  const size_t *copy = draws->copy, rows = copy[mrf->gaps->rows];
  const size_t words = pqn_words_for(rows);
  double *weight = pqn_zeros(words * PQN_WORD_BITS);
  draws->bits = PQN_ALLOC_ZEROS(uint64_t, words * mrf->features);
  for (size_t r = 0; r < mrf->gaps->rows; r++) {
    if (r % 1024 == 0) pqn_poll();
    const int *rank = mrf->gaps->rank + r * mrf->nodes;
    for (size_t c = copy[r]; c < copy[r + 1]; c++) {
      weight[c] = mrf->gaps->weight[r] / (double)(copy[r + 1] - copy[r]);
      for (size_t i = 0; i < mrf->nodes; i++)
        if (rank[i] > 0)
          pqn_set_bit(
              draws->bits + (mrf->first[i] + (size_t)rank[i] - 1) * words, c);
    }
  }
  draws->values = pqn_zeros(mrf->reals * words * PQN_WORD_BITS);
  for (size_t k = 0; k < mrf->reals; k++) {
    const double *seen = pqn_mrf_values(mrf, (int)k);
    double *column = draws->values + k * words * PQN_WORD_BITS;
    for (size_t r = 0; r < mrf->gaps->rows; r++)
      pqn_fill(copy[r + 1] - copy[r], seen[r], column + copy[r]);
  }
  draws->mrf.values = draws->values;
  draws->mrf.rows =
      (pqn_bits){rows, words, mrf->features,
                 columns_of(draws->bits, words, mrf->features), weight};
}

pqn_mrf_draws *pqn_mrf_new_draws(const pqn_mrf *mrf, double n,
                                 uint64_t stream) {
  if (mrf->exact || !mrf->gaps) return NULL;
  pqn_mrf_draws *draws = PQN_ALLOC(pqn_mrf_draws, 1);
  *draws = (pqn_mrf_draws){.mrf = *mrf, .random = stream << 62};
  draws->mrf.moments = draws->moments = PQN_ALLOC(double, count_moments(mrf));
  count_copies(draws, n);
  copy_rows(draws);
  pqn_mrf_add_mergers(&draws->mrf);
  const void *mark = pqn_mark();
  const pqn_mrf_field field = pqn_mrf_new_field(mrf, true);
  const pqn_mrf_graph empty = pqn_mrf_new_graph(mrf, 0, NULL);
  pqn_mrf_redraw(draws, &field, &empty);
  pqn_release(mark);
  return draws;
}

pqn_mrf pqn_mrf_freeze(const pqn_mrf_draws *draws) {
  pqn_mrf mrf = draws->mrf;
  const size_t count = mrf.rows.words * mrf.features;
  uint64_t *bits = PQN_ALLOC(uint64_t, count);
  memcpy(bits, draws->bits, count * sizeof *bits);
  mrf.rows.column = columns_of(bits, mrf.rows.words, mrf.features);
  mrf.moments = pqn_clone(count_moments(&mrf), draws->moments);
  mrf.values =
      pqn_clone(mrf.reals * mrf.rows.words * PQN_WORD_BITS, draws->values);
  return mrf;
}
