/* The slope of the parabola through three points: x and its two neighbours, or
 * two points on one side next to a bound or the edge of the domain.
 *
 * The parabola's curvature then sets that coordinate's next step, as in Gill,
 * Murray, Saunders and Wright (1983): one that bends the value by about a
 * million rounding errors. So the steps need no advice about units. */
#include "loss/differences.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

static const double BEND = 1e6;
enum { REFINEMENTS = 3, MAX_SHRINKS = 8 };

typedef struct {
  pqn_loss inner;
  const double *lower, *upper;
  double *typical, *step; /* for each coordinate */
  double *x, *unused;     /* the probe, and room for the inner gradient */
  double value;           /* at the point evaluated last */
  pqn_estimate estimate;
} differences;

typedef struct {
  double slope, curvature, width;
} parabola;

static double evaluate(void *state, const double *x, double *gradient) {
  differences *d = state;
  return d->value = d->inner.evaluate(d->inner.state, x, gradient);
}

/* The chord's slope from x to about x + *offset, which is set to the distance
 * actually moved. NaN outside the domain. */
static double chord(differences *d, size_t i, double *offset) {
  const double at = d->x[i];
  d->x[i] = d->lower ? pqn_clip(at + *offset, d->lower[i], d->upper[i])
                     : at + *offset;
  *offset = d->x[i] - at;
  pqn_poll();
  const double value = d->inner.evaluate(d->inner.state, d->x, d->unused);
  d->estimate.evaluations++;
  d->x[i] = at;
  return isfinite(value) ? (value - d->value) / *offset : NAN;
}

static parabola fit_parabola(differences *d, size_t i, double step) {
  const double below = d->lower ? d->x[i] - d->lower[i] : INFINITY;
  const double above = d->lower ? d->upper[i] - d->x[i] : INFINITY;
  const bool central = below >= step && above >= step;
  double a = central ? step
                     : copysign(pqn_min(step, pqn_max(below, above) / 2),
                                above - below);
  double b = central ? -a : 2 * a;
  double to_a = chord(d, i, &a), to_b = chord(d, i, &b);
  if (central && isnan(to_a) && !isnan(to_b)) {
    a = b / 2;
    to_a = chord(d, i, &a);
  } else if (central && isnan(to_b) && !isnan(to_a)) {
    b = a / 2;
    to_b = chord(d, i, &b);
  }
  if (a == 0 || a == b)
    return (parabola){to_b, 0, fabs(b)}; /* no room for three */
  return (parabola){(to_a * b - to_b * a) / (b - a),
                    2 * (to_b - to_a) / (b - a), fabs(a)};
}

/* Returns true if the step was so far from ideal that it has been replaced. */
static bool adapt_step(differences *d, size_t i, parabola p) {
  const double size = fabs(d->x[i]);
  const double ideal =
      p.curvature == 0
          ? INFINITY
          : sqrt(BEND * DBL_EPSILON * fabs(d->value / p.curvature));
  const double least = 1e-8 * pqn_max(size, 1e-4 * d->typical[i]),
               most = 2e-4 * pqn_max(size, 1);
  const double step = pqn_clip(pqn_min(ideal, 100 * d->step[i]), least, most);
  if (step < 4 * d->step[i] && d->step[i] < 4 * step) return false;
  d->step[i] = step;
  return true;
}

static parabola differentiate(differences *d, size_t i, bool first) {
  /* Bounds this close fix the coordinate: differences would be all noise. */
  if (d->lower && d->upper[i] - d->lower[i] <= 1e-13 * fabs(d->x[i]))
    return (parabola){0, 0, INFINITY};
  d->step[i] = pqn_max(d->step[i], 1e-9 * fabs(d->x[i]));
  parabola p = fit_parabola(d, i, d->step[i]);
  for (int k = 0; k < MAX_SHRINKS && isnan(p.slope); k++)
    p = fit_parabola(d, i, d->step[i] /= 10);
  for (int k = 0; isfinite(p.slope); k++) {
    /* A step that was far too long gives a slope too wrong to use. */
    const double used = d->step[i];
    const bool changed = adapt_step(d, i, p);
    if (!changed || k == REFINEMENTS || (!first && d->step[i] > used / 100))
      break;
    p = fit_parabola(d, i, d->step[i]);
  }
  return p;
}

static void find_gradient(void *state, const double *x, double *gradient) {
  differences *d = state;
  const size_t n = d->inner.n;
  const bool first = d->estimate.evaluations == 0;
  const double rounding = DBL_EPSILON * fabs(d->value) / 2;
  bool responds = false;
  pqn_copy(n, x, d->x);
  for (size_t i = 0; i < n; i++) {
    const parabola p = differentiate(d, i, first);
    const bool flat = p.slope == 0 && p.curvature == 0;
    gradient[i] = p.slope;
    d->estimate.bend[i] = flat ? 0 : fabs(p.curvature) * p.width;
    d->estimate.error[i] = flat ? 0 : rounding / p.width;
    responds = responds || !flat;
  }
  /* A flat coordinate is taken to be unused, unless all of them are flat. */
  for (size_t i = 0; i < n && !responds; i++)
    d->estimate.error[i] = rounding / d->step[i];
}

static const double *hessian_at(void *state, const double *x) {
  const differences *d = state;
  return d->inner.hessian_at(d->inner.state, x);
}

static void hessian_times(void *state, const double *v, double *out) {
  const differences *d = state;
  d->inner.hessian_times(d->inner.state, v, out);
}

pqn_loss pqn_differenced_loss(const pqn_loss *inner, const double *start,
                              const double *lower, const double *upper) {
  const size_t n = inner->n;
  differences *d = PQN_ALLOC(differences, 1);
  *d = (differences){
      .inner = *inner,
      .lower = lower,
      .upper = upper,
      .typical = PQN_ALLOC(double, n),
      .step = PQN_ALLOC(double, n),
      .x = PQN_ALLOC(double, n),
      .unused = PQN_ALLOC(double, n),
      .estimate = {.error = pqn_zeros(n), .bend = pqn_zeros(n)},
  };
  for (size_t i = 0; i < n; i++) {
    d->typical[i] = start[i] == 0 ? 1 : pqn_clip(fabs(start[i]), 1e-100, 1);
    d->step[i] = 6e-6 * pqn_max(fabs(start[i]), d->typical[i]);
  }
  return (pqn_loss){
      .n = n,
      .state = d,
      .evaluate = evaluate,
      .gradient = find_gradient,
      .hessian_at = inner->hessian_at ? hessian_at : NULL,
      .hessian_times = inner->hessian_at ? hessian_times : NULL,
      .estimate = &d->estimate,
  };
}
