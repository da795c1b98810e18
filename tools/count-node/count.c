/* A third kind of node, which shows that a kind takes only one file. It is no
 * part of the package: the stage `count_node` of CI adds it to a copy.
 *
 * Its one feature is a count y from 0 to TRIALS, which is stored as it is.
 * Given its neighbours it is binomial, and its predictor is the logit. So its
 * log normaliser is TRIALS log(1 + exp(predictor)). */
#include <Rmath.h>
#include <math.h>

#include "linalg/vector.h"
#include "loss/field/nodes.h"
#include "loss/field/regression.h"

enum { TRIALS = 4 };

static void logit_of(size_t width, const double *mean, double *bias) {
  (void)width;
  *bias = log(*mean / (TRIALS - *mean));
}

/* Like the loss, it leaves out the binomial coefficients. */
static double entropy(size_t width, const double *mean) {
  const double chance = *mean / TRIALS;
  (void)width;
  return -TRIALS * (chance * log(chance) + (1 - chance) * log1p(-chance));
}

static double variance(double mean) {
  return mean * (1 - mean / TRIALS);
}

static pqn_mrf_basis new_basis(size_t width, const double *mean,
                               bool contrasts) {
  (void)width, (void)contrasts;
  return pqn_mrf_value_basis(*mean, variance(*mean));
}

/* The count is a sum of binary trials. */
static double normaliser(const pqn_bits *rows, size_t width, double *logits) {
  const double of_one = pqn_mrf_softmax(rows, width, logits);
  pqn_scale(rows->rows, TRIALS, logits, logits);
  return TRIALS * of_one;
}

static void covariance(const pqn_bits *rows, const double *expected, size_t a,
                       size_t b, double *out) {
  (void)a, (void)b;
  for (size_t r = 0; r < rows->words * PQN_WORD_BITS; r++) {
    const double weight = rows->weight[r];
    out[r] = weight > 0 ? weight * variance(expected[r] / weight) : 0;
  }
}

/* Writes the probability of each count y, if its log is the binomial's plus
 * `square` y^2. */
static void distribution(double logit, double square, double *chance) {
  for (int y = 1; y <= TRIALS; y++)
    chance[y] = Rf_lchoose(TRIALS, y) + (logit + square * y) * y;
  const double total = pqn_mrf_exponentiate(TRIALS, chance + 1, chance);
  pqn_scale(TRIALS + 1, 1 / total, chance, chance);
}

static void draw(const pqn_mrf_copies *copies, double *numbers) {
  double chance[TRIALS + 1];
  for (size_t c = 0; c < copies->count; c++) {
    distribution(copies->predictors[c * copies->step], 0, chance);
    int y = 0;
    for (; y < TRIALS && numbers[c] >= chance[y]; y++) numbers[c] -= chance[y];
    numbers[c] = y;
  }
}

static void predict(const pqn_mrf_given *given, double *out) {
  double chance[TRIALS + 1], mean = 0, spread = 0;
  distribution(*given->predictors, given->square, chance);
  for (int y = 0; y <= TRIALS; y++) mean += chance[y] * y;
  for (int y = 0; y <= TRIALS; y++)
    spread += chance[y] * (y - mean) * (y - mean);
  out[0] = mean;
  out[1] = spread;
}

const pqn_mrf_kind *pqn_count_node(void) {
  static const pqn_mrf_kind kind = {
      .storage = {.values = true, .reversible = false},
      .link = logit_of,
      .entropy = entropy,
      .variance = variance,
      .basis = new_basis,
      .ridge_share = 1,
      .regression = &pqn_mrf_row_regression,
      .family = {normaliser, covariance},
      .draw = draw,
      .predict = predict};
  return &kind;
}
