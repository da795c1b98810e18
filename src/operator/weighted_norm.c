/* In the variables weight * x the norm is plain, and the metric is diagonal
 * with the steps weight^2. So the searches are those of scaled.h. */
#include "operator/weighted_norm.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

double pqn_weighted_value(const pqn_weighted_norm *norm, const double *x) {
  if (norm->weight) {
    pqn_multiply(norm->n, x, norm->weight, norm->scratch);
    x = norm->scratch;
  }
  return norm->max_norm ? pqn_max_abs(norm->n, x) : pqn_norm(norm->n, x);
}

static void plain_prox(const pqn_weighted_norm *norm, const double *x,
                       double amount, double *out) {
  if (norm->max_norm) {
    const pqn_threshold t = pqn_l1_threshold(norm->n, x, amount, norm->scratch);
    pqn_clip_abs(norm->n, x, t.base + t.rest, out);
  } else {
    const double length = pqn_norm(norm->n, x);
    pqn_scale(norm->n, length > amount ? 1 - amount / length : 0, x, out);
  }
}

void pqn_weighted_prox(const pqn_weighted_norm *norm, const double *x,
                       double step, double *out) {
  const size_t n = norm->n;
  const double amount = step * norm->radius, *weight = norm->weight;
  double *scaled = norm->scratch, *steps = scaled + n;
  if (!weight) {
    plain_prox(norm, x, amount, out);
    return;
  }
  if (!(amount > 0 && amount < INFINITY)) {
    pqn_scale(n, amount > 0 ? 0 : 1, x, out);
    return;
  }
  double squares = 0, stepped = 0;
  for (size_t i = 0; i < n; i++) {
    scaled[i] = weight[i] * x[i];
    steps[i] = weight[i] * weight[i];
    squares += scaled[i] * scaled[i];
    stepped += scaled[i] * scaled[i] * steps[i];
  }
  if (!norm->max_norm) {
    /* What would be left if every step were their weighted mean. */
    double guess = sqrt(squares) - amount * (stepped / squares);
    const double left = pqn_l2_remainder(n, scaled, steps, amount,
                                         isfinite(guess) ? &guess : NULL)
                            .norm;
    pqn_l2_shorten(n, x, steps, amount, left, out);
    return;
  }
  const double left = pqn_max_remainder(n, scaled, steps, amount, NULL).norm;
  for (size_t i = 0; i < n; i++) {
    const double level = left / weight[i];
    out[i] = pqn_clip(x[i], -level, level);
  }
}

/* It leaves u / weight in the scratch, if there are weights. */
double pqn_weighted_dual(const pqn_weighted_norm *norm, const double *u) {
  if (norm->weight) {
    for (size_t i = 0; i < norm->n; i++)
      norm->scratch[i] = u[i] / norm->weight[i];
    u = norm->scratch;
  }
  return norm->max_norm ? pqn_sum_abs(norm->n, u) : pqn_norm(norm->n, u);
}

void pqn_weighted_project(const pqn_weighted_norm *norm, double *u) {
  const size_t n = norm->n;
  const double length = pqn_weighted_dual(norm, u), *weight = norm->weight;
  double *scaled = norm->scratch, *steps = scaled + n;
  if (!(length > norm->radius)) return;
  if (norm->radius == 0 || (!weight && !norm->max_norm)) {
    pqn_scale(n, norm->radius / length, u, u);
  } else if (!weight) {
    pqn_project_l1_ball(n, u, norm->radius, norm->scratch, u);
  } else {
    for (size_t i = 0; i < n; i++) steps[i] = 1 / (weight[i] * weight[i]);
    (norm->max_norm ? pqn_scaled_l1_ball : pqn_scaled_l2_ball)(
        n, scaled, steps, norm->radius, NULL, scaled);
    pqn_multiply(n, scaled, weight, u);
  }
}
