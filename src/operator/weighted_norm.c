/* Weighted norms of a block. The weights appear when the variables of a group
 * have been scaled by different amounts. Projections then find their Lagrange
 * multiplier by Newton's method, which rises to it from zero: on the reciprocal
 * of the norm for the Euclidean ball (More and Sorensen, 1983), and on the norm
 * itself for the L1 ball (Michelot, 1986). */
#include "operator/weighted_norm.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/scan.h"
#include "operator/threshold.h"

enum { MOST_STEPS = 200 };

double pqn_ggm_ball_penalty(const pqn_ggm_ball *ball, const double *k) {
  if (ball->weight) {
    pqn_multiply(ball->n, k, ball->weight, ball->scratch);
    k = ball->scratch;
  }
  return ball->radius *
         (ball->max_norm ? pqn_max_abs(ball->n, k) : pqn_norm(ball->n, k));
}

double pqn_ggm_ball_norm(const pqn_ggm_ball *ball, const double *u) {
  if (ball->weight) {
    for (size_t i = 0; i < ball->n; i++)
      ball->scratch[i] = u[i] / ball->weight[i];
    u = ball->scratch;
  }
  return ball->max_norm ? pqn_sum_abs(ball->n, u) : pqn_norm(ball->n, u);
}

static double euclidean_step(const pqn_ggm_ball *ball, const double *u,
                             double radius, double multiplier) {
  double squares = 0, slope = 0;
  for (size_t i = 0; i < ball->n; i++) {
    const double weight = ball->weight[i],
                 share = 1 / (weight * weight + multiplier);
    const double term = u[i] * weight * share;
    squares += term * term;
    slope += term * term * share;
  }
  return (sqrt(squares) / radius - 1) * squares / slope;
}

static double l1_step(const pqn_ggm_ball *ball, const double *u, double radius,
                      double multiplier) {
  double sum = 0, slope = 0;
  for (size_t i = 0; i < ball->n; i++) {
    const double inverse = 1 / ball->weight[i],
                 left = fabs(u[i]) - multiplier * inverse;
    sum += pqn_max(left, 0) * inverse;
    slope += left > 0 ? inverse * inverse : 0;
  }
  return (sum - radius) / slope;
}

/* Writes the projection of u onto the ball of this radius if `inside`, or else
 * what the projection takes away. Each has its own formula, since one may be
 * tiny beside the other. */
static void split_weighted(const pqn_ggm_ball *ball, const double *u,
                           double radius, bool inside, double *out) {
  double multiplier = 0;
  if (radius == 0) {
    pqn_scale(ball->n, !inside, u, out);
    return;
  }
  for (int k = 0; k < MOST_STEPS; k++) {
    const double step = (ball->max_norm ? l1_step : euclidean_step)(
        ball, u, radius, multiplier);
    if (!(step > 1e-15 * multiplier)) break;
    multiplier += step;
  }
  for (size_t i = 0; i < ball->n; i++) {
    const double weight = ball->weight[i], level = multiplier / weight;
    if (ball->max_norm)
      out[i] = inside ? pqn_shrink(u[i], level) : pqn_clip(u[i], -level, level);
    else
      out[i] = u[i] * ((inside ? weight : level) / (weight + level));
  }
}

void pqn_ggm_ball_project(const pqn_ggm_ball *ball, double *u) {
  if (ball->weight) {
    split_weighted(ball, u, ball->radius, true, u);
  } else if (ball->max_norm) {
    pqn_project_l1_ball(ball->n, u, ball->radius, ball->scratch, u);
  } else {
    const double norm = pqn_norm(ball->n, u);
    if (norm > ball->radius) pqn_scale(ball->n, ball->radius / norm, u, u);
  }
}

void pqn_ggm_ball_shrink(const pqn_ggm_ball *ball, const double *k, double step,
                         double *out) {
  const double amount = step * ball->radius;
  if (ball->weight) {
    split_weighted(ball, k, amount, false, out);
  } else if (ball->max_norm) {
    const pqn_threshold t = pqn_l1_threshold(ball->n, k, amount, ball->scratch);
    pqn_ggm_clip(ball->n, k, t.base + t.rest, out);
  } else {
    const double norm = pqn_norm(ball->n, k);
    pqn_scale(ball->n, norm > amount ? 1 - amount / norm : 0, k, out);
  }
}
