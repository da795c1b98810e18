/* The mean and covariance of incomplete rows, by EM (Dempster, Laird and Rubin,
 * 1977). Plain EM crawls where a pair is seldom seen together, so every two
 * steps are extrapolated as in SQUAREM (Varadhan and Roland, 2008), and the
 * extrapolation is kept only if the likelihood rises.
 *
 * With a prior of share a, the step is cov <- (1 - a) E[S] + a I. It lowers
 *
 *   (1 - a) deviance + a (tr K - log det K). */
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/covariance/incomplete.h"
#include "model/covariance/tuning.h"
#include "solver/monitor.h"

/* A point is the p means, and then the p x p covariance. */
typedef struct {
  pqn_incomplete *rows;
  size_t p, size, steps;
  double prior;
  double *k;
} em;

/* Writes the EM step from `at`, and returns the objective at `at`, or NaN if
 * its covariance is singular. */
static double step(em *s, const double *at, double *next) {
  const size_t p = s->p;
  s->steps++;
  pqn_copy(p * p, at + p, s->k);
  if (!pqn_cholesky(p, s->k, p)) return NAN;
  const double logdet = pqn_cholesky_logdet(p, s->k, p);
  pqn_cholesky_invert(p, s->k, p);
  double trace = 0;
  for (size_t j = 0; j < p; j++) {
    trace += s->k[j + j * p];
    if (s->prior == 0 && !(s->k[j + j * p] * SINGULAR < 1)) return NAN;
  }
  pqn_copy(p, at, next);
  const double terms = pqn_incomplete_expect(s->rows, s->k, next, next + p);
  if (isnan(terms)) return NAN;
  pqn_scale(p * p, 1 - s->prior, next + p, next + p);
  for (size_t j = 0; j < p; j++) next[p + j + j * p] += s->prior;
  return logdet + (1 - s->prior) * terms + s->prior * trace;
}

/* The change of a step, against the variances given the other variables. On
 * that scale a covariance that is collapsing does not look settled. */
static double residual_of(const em *s, const double *change) {
  const size_t p = s->p;
  double largest = 0;
  for (size_t j = 0; j < p; j++) {
    const double root = sqrt(s->k[j + j * p]);
    largest = pqn_max(fabs(change[j]) * root, largest);
    for (size_t i = 0; i <= j; i++)
      largest = pqn_max(
          fabs(change[p + i + j * p]) * root * sqrt(s->k[i + i * p]), largest);
  }
  return largest;
}

pqn_progress pqn_em(pqn_incomplete *rows, size_t p, double prior,
                    const pqn_control *control, double *mean, double *cov) {
  em s = {rows, p, p + p * p, 0, prior, PQN_ALLOC(double, p *p)};
  const size_t size = s.size;
  double *at = pqn_zeros(size), *first = pqn_zeros(size);
  double *second = pqn_zeros(size), *change = pqn_zeros(size);
  double *curvature = pqn_zeros(size), longest = STRIDE_GROWTH;
  for (size_t j = 0; j < p; j++) at[p + j + j * p] = 1;
  const pqn_progress singular = {.status = PQN_UNBOUNDED,
                                 .optimality = INFINITY};
  pqn_monitor monitor = pqn_new_monitor(control);
  pqn_progress *progress = &monitor.progress;
  pqn_record_route(control->routes, "em");
  const bool extrapolate = pqn_take_route(control->routes, "squarem", true);
  for (;; progress->iterations++) {
    if (isnan(step(&s, at, first))) return singular;
    pqn_add_scaled(size, first, -1, at, change);
    progress->optimality = residual_of(&s, change);
    progress->evaluations = s.steps;
    pqn_monitor_test(&monitor, progress->optimality, AIM * control->tol);
    if (!pqn_monitor_check_limits(&monitor)) break;
    const double value = step(&s, first, second);
    if (isnan(value)) return singular;
    if (!extrapolate) {
      pqn_copy(size, second, at);
      continue;
    }
    pqn_add_scaled(size, second, -1, first, curvature);
    pqn_add_scaled(size, curvature, -1, change, curvature);
    const double stride = pqn_clip(
        pqn_norm(size, change) / pqn_norm(size, curvature), 1, longest);
    pqn_add_scaled(size, at, 2 * stride, change, first);
    pqn_add_scaled(size, first, stride * stride, curvature, first);
    if (step(&s, first, at) <= value + 1e-13 * (double)p) {
      if (stride == longest) longest *= STRIDE_GROWTH;
    } else {
      pqn_copy(size, second, at);
      longest = pqn_max(stride / STRIDE_GROWTH, 1);
    }
  }
  pqn_monitor_finish(&monitor, progress->optimality, control->tol);
  progress->iterations = s.steps;
  pqn_copy(p, first, mean);
  for (size_t j = 0; j < p; j++) first[p + j + j * p] -= prior;
  pqn_scale(p * p, 1 / (1 - prior), first + p, cov);
  return *progress;
}
