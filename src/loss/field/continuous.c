/* A node with a real value z, which is its one feature. Given its neighbours it
 * is normal, with a precision b and the mean predictor / b (Lee and Hastie,
 * 2015). Less the linear term, its mean negative log density is
 *
 *   (log(2 pi / b) + b S + Q / b) / 2,
 *
 * where S and Q are the mean squares of z and of the predictor. That is convex
 * in b and the couplings together. It is least at S b^2 = b + Q, so b is not a
 * parameter for the solver. Q is a quadratic form in the data's moments, so the
 * node never visits the rows.
 *
 * As a table it has two levels, which stand for the values 0 and 1. Its
 * observed values must have mean 0 and variance 1. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/field/regression.h"
#include "loss/field/tuning.h"

static const double LOG_TWO_PI = 1.8378770664093453;

static void bias_of(size_t width, const double *mean, double *bias) {
  (void)width;
  *bias = *mean;
}

static double entropy(size_t width, const double *mean) {
  (void)width, (void)mean;
  return (LOG_TWO_PI + 1) / 2;
}

static double variance(double mean) {
  (void)mean;
  return 1;
}

static pqn_mrf_basis new_basis(size_t width, const double *mean,
                               bool contrasts) {
  static const double levels[] = {0, 1}, ones[] = {1, 1};
  double *share = PQN_ALLOC(double, 2);
  (void)width, (void)contrasts;
  share[0] = 1 - *mean;
  share[1] = *mean;
  return (pqn_mrf_basis){{2, 1, levels}, {1, 1, ones}, {2, 1, ones}, share};
}

const pqn_mrf_kind pqn_mrf_continuous = {
    true, bias_of, entropy, variance, CONTINUOUS_RIDGE_SHARE, new_basis};

static double mean_of(const pqn_mrf *mrf, size_t f) {
  return mrf->moments[f + f * mrf->features];
}

static double product_of(const pqn_mrf *mrf, size_t f, size_t g) {
  return mrf->moments[f + (f == g ? mrf->features : g) * mrf->features];
}

typedef struct {
  double precision, value;
  double squares; /* Q */
} normal;

/* Writes the predictor's mean, and its mean product with each column. */
static normal fit_normal(const pqn_mrf_regression *r, const double *x,
                         double *out) {
  const pqn_mrf *mrf = r->mrf;
  const size_t own = mrf->first[r->node];
  for (size_t c = 0; c < r->columns; c++) r->buffer[c] = x[r->position[c]];
  out[0] = x[own];
  for (size_t c = 0; c < r->columns; c++) {
    const double mean = mean_of(mrf, r->feature[c]);
    double sum = x[own] * mean;
    for (size_t d = 0; d < r->columns; d++)
      sum += r->buffer[d] * product_of(mrf, r->feature[d], r->feature[c]);
    out[0] += r->buffer[c] * mean;
    out[c + 1] = sum;
  }
  const double s = product_of(mrf, own, own);
  const double q =
      pqn_max(x[own] * out[0] + pqn_dot(r->columns, r->buffer, out + 1), 0);
  const double b = (1 + sqrt(1 + 4 * s * q)) / (2 * s);
  return (normal){b, (LOG_TWO_PI - log(b) + b * s + q / b) / 2, q};
}

double pqn_mrf_normal(const pqn_mrf_regression *r, const double *x,
                      double *scratch, double *biases) {
  const normal at = fit_normal(r, x, scratch);
  *biases += scratch[0] / at.precision;
  pqn_scale(r->columns, 1 / at.precision, scratch + 1, r->buffer);
  return at.value;
}

/* The second term is what the precision takes up by following the rest. */
void pqn_mrf_normal_hessian(const pqn_mrf_regression *r, const double *x,
                            double *scratch, const pqn_mrf_block *block) {
  const normal at = fit_normal(r, x, scratch);
  const double b = at.precision, follows = 1 / (b * (b / 2 + at.squares));
  const size_t n = block->size;
  double *h = block->matrix;
  h[0] = 1 / b - follows * scratch[0] * scratch[0];
  for (size_t d = 0; d < r->columns; d++) {
    const size_t g = r->feature[d], to = r->slot[d];
    const double taken = follows * scratch[d + 1];
    h[to] = h[to * n] = mean_of(r->mrf, g) / b - taken * scratch[0];
    for (size_t c = 0; c < r->columns; c++)
      h[r->slot[c] + to * n] =
          product_of(r->mrf, r->feature[c], g) / b - taken * scratch[c + 1];
  }
}

void pqn_mrf_normal_slopes(const pqn_mrf_regression *r, const double *x,
                           double *out) {
  const pqn_mrf *mrf = r->mrf;
  const size_t n = mrf->features, own = mrf->first[r->node];
  const double precision = fit_normal(r, x, out).precision, mean = out[0];
  for (size_t f = 0; f < n; f++) out[f] = x[own] * mean_of(mrf, f);
  for (size_t c = 0; c < r->columns; c++) {
    const size_t g = r->feature[c];
    pqn_add_scaled(n, out, r->buffer[c], mrf->moments + g * n, out);
    out[g] += r->buffer[c] * (product_of(mrf, g, g) - mean_of(mrf, g));
  }
  out[own] = mean;
  pqn_scale(n, 1 / precision, out, out);
}

double *pqn_mrf_precisions(const pqn_mrf *mrf, const pqn_mrf_graph *graph,
                           const double *full) {
  if (mrf->reals == 0) return NULL;
  double *out = pqn_filled(mrf->nodes, 1);
  const void *mark = pqn_mark();
  double *x = PQN_ALLOC(double, graph->start[graph->edges]);
  double *scratch = PQN_ALLOC(double, mrf->features);
  const pqn_mrf_regression *node = pqn_mrf_new_regressions(mrf, graph);
  pqn_mrf_reduce(mrf, graph, full, x);
  for (size_t i = 0; i < mrf->nodes; i++)
    if (mrf->kind[i]->continuous)
      out[i] = fit_normal(node + i, x, scratch).precision;
  pqn_release(mark);
  return out;
}
