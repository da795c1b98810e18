/* The prox of total variation, by dynamic programming (Johnson, 2013).
 *
 * The least cost of points 0 to k, as a function of z[k], has an increasing
 * piecewise linear derivative. Moving on to point k + 1 clips that derivative
 * to [-lambda, lambda] and adds z - y[k + 1]. Its knots live in a double-ended
 * queue: each point adds two, and each is removed at most once. A backward pass
 * then clips z[k + 1] to the interval where nothing was cut off. */
#include "operator/total_variation.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

/* Crossing `at` to the right adds slope * z + level to the derivative. */
typedef struct {
  double at, slope, level;
} knot;

/* Is the mean optimal? Its dual point is the running sum of the residuals. */
static bool is_flat(size_t n, const double *y, double mean, double lambda,
                    const double *weights) {
  double sum = 0;
  for (size_t k = 0; k + 1 < n; k++) {
    sum += y[k] - mean;
    if (!(fabs(sum) <= lambda * (weights ? weights[k] : 1))) return false;
  }
  return true;
}

/* No dual variable passes this, so larger penalties would only cost digits. */
static double largest_useful(size_t n, const double *y, double mean) {
  double sum = 0;
  for (size_t k = 0; k < n; k++) sum += fabs(y[k] - mean);
  return 2 * sum;
}

void pqn_denoise(size_t n, const double *y, double lambda,
                 const double *weights, double *scratch, double *out) {
  if (n < 2 || lambda == 0) {
    pqn_copy(n, y, out);
    return;
  }
  const double mean = pqn_sum(n, y) / (double)n;
  if (is_flat(n, y, mean, lambda, weights)) {
    pqn_fill(n, mean, out);
    return;
  }
  const double cap = weights ? largest_useful(n, y, mean) : lambda;
  double *low = out, *high = scratch;
  knot *first = (knot *)(scratch + n) + n, *end = first;
  double before = 0; /* the penalty on the previous difference */
  for (size_t k = 0; k < n; k++) {
    const double bound =
        k + 1 == n ? 0 : pqn_min(weights ? lambda * weights[k] : lambda, cap);
    const double centred = y[k] - mean;
    double left_slope = 1, left = -before - centred;
    for (; first < end && left_slope * first->at + left < -bound; first++) {
      left_slope += first->slope;
      left += first->level;
    }
    double right_slope = 1, right = before - centred;
    for (; first < end && right_slope * end[-1].at + right > bound; end--) {
      right_slope -= end[-1].slope;
      right -= end[-1].level;
    }
    low[k] = (-bound - left) / left_slope;
    high[k] = (bound - right) / right_slope;
    *--first = (knot){low[k], left_slope, left + bound};
    *end++ = (knot){high[k], -right_slope, bound - right};
    before = bound;
  }
  double z = low[n - 1];
  for (size_t k = n; k-- > 0;) {
    z = pqn_clip(z, low[k], high[k]);
    out[k] = z + mean;
  }
}

typedef struct {
  size_t n;
  const double *weights;
  double *scratch;
} total_variation;

static void prox(void *state, const double *x, double step, double *out) {
  const total_variation *s = state;
  pqn_denoise(s->n, x, step, s->weights, s->scratch, out);
}

static void scaled_prox(void *state, const double *x, const double *steps,
                        double *out) {
  const total_variation *s = state;
  pqn_scaled_denoise(s->n, x, steps, s->weights, s->scratch, out);
}

static double value(void *state, const double *x) {
  const total_variation *s = state;
  double sum = 0;
  for (size_t k = 0; k + 1 < s->n; k++)
    sum += s->weights[k] * fabs(x[k + 1] - x[k]);
  return sum;
}

pqn_operator pqn_build_tv(pqn_term term) {
  const size_t n = term.n;
  const double *weights = pqn_term_doubles(term, "lambda", n - 1);
  total_variation *s = PQN_ALLOC(total_variation, 1);
  *s = (total_variation){n, weights, PQN_ALLOC(double, pqn_denoise_scratch(n))};
  return (pqn_operator){.n = n,
                        .state = s,
                        .prox = prox,
                        .scaled_prox = scaled_prox,
                        .value = value};
}
