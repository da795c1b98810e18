/* The slope of the parabola through three points: x and its two neighbours, or
 * two points on one side next to a bound or the edge of the domain.
 *
 * The parabola's curvature then sets that direction's next step, as in Gill,
 * Murray, Saunders and Wright (1983): one whose second difference is a set
 * multiple of the noise. So the steps need no advice about units. */
#include "loss/differences.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

enum { MAX_FITS = 16 };

/* The longest steps, relative to x: in general, with noise, and where the value
 * barely changes. */
static const double LONGEST = 2e-4, LONGEST_IF_ROUGH = 0.1,
                    LONGEST_IF_FLAT = 1e4;

typedef struct {
  pqn_loss inner;
  const double *lower, *upper;
  double *typical;      /* each coordinate's size at the start */
  const double *at;     /* where the gradient is wanted */
  double *x, *unused;   /* the probe, and room for the inner gradient */
  double value;         /* at the point evaluated last */
  double noise, target; /* in that value, and the second difference to aim at */
  pqn_estimate estimate;
} differences;

typedef struct {
  double slope, curvature, width;
} parabola;

/* A direction, and how far one may go along it. */
typedef struct {
  size_t index;
  const double *vector; /* NULL for that axis */
  double below, above;  /* to the bounds */
  double least, size;   /* the shortest step; one as long as x is large */
} line;

/* Truncation and noise balance when the step is as the cube root of the noise
 * (More and Wild 2012). */
double pqn_second_diff_for(double noise, double size) {
  if (noise == 0) return 0;
  const double ratio = cbrt(size / noise);
  return noise * pqn_clip(3 * ratio, 30, 1e6);
}

static double evaluate(void *state, const double *x, double *gradient) {
  differences *d = state;
  return d->value = d->inner.evaluate(d->inner.state, x, gradient);
}

static line line_of(const differences *d, size_t j) {
  const size_t n = d->inner.n;
  const double *x = d->at;
  line l = {.index = j, .below = INFINITY, .above = INFINITY};
  if (!d->estimate.turned || !d->estimate.turned[j]) {
    if (d->lower) l.below = x[j] - d->lower[j];
    if (d->lower) l.above = d->upper[j] - x[j];
    l.least = 1e-8 * pqn_max(fabs(x[j]), 1e-4 * d->typical[j]);
    l.size = pqn_max(fabs(x[j]), 1);
    return l;
  }
  l.vector = d->estimate.directions + j * n;
  l.size = INFINITY;
  for (size_t i = 0; i < n; i++) {
    const double v = l.vector[i];
    if (v == 0) continue;
    l.least += 1e-8 * fabs(d->estimate.duals[i + j * n] * x[i]);
    l.size = pqn_min(l.size, pqn_max(fabs(x[i]), 1) / fabs(v));
    if (!d->lower) continue;
    l.below = pqn_min(l.below, (x[i] - (v > 0 ? d->lower : d->upper)[i]) / v);
    l.above = pqn_min(l.above, ((v > 0 ? d->upper : d->lower)[i] - x[i]) / v);
  }
  return l;
}

/* The chord's slope from x to about *offset along the line. That is set to the
 * distance actually moved. NaN outside the domain. */
static double chord(differences *d, const line *l, double *offset) {
  const size_t n = d->inner.n, j = l->index;
  if (l->vector) {
    pqn_add_scaled(n, d->at, *offset, l->vector, d->x);
    if (d->lower) pqn_clamp(n, d->x, d->lower, d->upper, d->x);
  } else {
    d->x[j] += *offset;
    if (d->lower) d->x[j] = pqn_clip(d->x[j], d->lower[j], d->upper[j]);
    *offset = d->x[j] - d->at[j];
  }
  pqn_poll();
  const double value = d->inner.evaluate(d->inner.state, d->x, d->unused);
  d->estimate.evaluations++;
  if (l->vector) pqn_copy(n, d->at, d->x);
  d->x[j] = d->at[j];
  return isfinite(value) ? (value - d->value) / *offset : NAN;
}

static parabola fit_parabola(differences *d, const line *l, double step) {
  const bool central = l->below >= step && l->above >= step;
  double a = central ? step
                     : copysign(pqn_min(step, pqn_max(l->below, l->above) / 2),
                                l->above - l->below);
  double b = central ? -a : 2 * a;
  double to_a = chord(d, l, &a), to_b = chord(d, l, &b);
  if (central && isnan(to_a) && !isnan(to_b)) {
    a = b / 2;
    to_a = chord(d, l, &a);
  } else if (central && isnan(to_b) && !isnan(to_a)) {
    b = a / 2;
    to_b = chord(d, l, &b);
  }
  if (a == 0 || a == b)
    return (parabola){to_b, 0, fabs(b)}; /* no room for three */
  return (parabola){(to_a * b - to_b * a) / (b - a),
                    2 * (to_b - to_a) / (b - a), fabs(a)};
}

static double ideal_step(const differences *d, const line *l, parabola p) {
  const double second_diff =
      pqn_max(fabs(p.curvature) * p.width * p.width, d->noise);
  const double growth = pqn_min(sqrt(d->target / second_diff), 100);
  const double ideal =
      p.width * pqn_max(growth, second_diff < 4 * d->noise ? 10 : 0);
  const double change = pqn_max(d->target, 0.01 * fabs(d->value));
  const double visible = pqn_min(change / fabs(p.slope), INFINITY);
  const double most =
      pqn_clip(l->vector ? pqn_max(visible, 1) : visible,
               (d->estimate.noise > 0 ? LONGEST_IF_ROUGH : LONGEST) * l->size,
               LONGEST_IF_FLAT * l->size);
  return pqn_clip(ideal, l->least, most);
}

/* Adapts the step for the next gradient. It is used at once if the steps are
 * stale, or if the last was so long that its slope is useless. */
static parabola differentiate(differences *d, const line *l) {
  double *step = d->estimate.step + l->index;
  double too_short = 0, too_long = INFINITY;
  const double slack = d->target < 1e3 * d->noise ? 2 : 4;
  *step = pqn_max(*step, l->least / 10);
  parabola p = fit_parabola(d, l, *step);
  for (int k = 0; k < MAX_FITS; k++) {
    const bool outside = isnan(p.slope);
    if (d->estimate.frozen && !outside) break;
    const double used = outside ? *step : p.width;
    double next = outside ? used / 10 : ideal_step(d, l, p);
    const bool hemmed_in = next > used && used < *step / 4;
    if (hemmed_in || (next < slack * used && used < slack * next)) break;
    *(next > used ? &too_short : &too_long) = used;
    if (too_long < slack * too_short && !outside) break;
    if (next <= too_short || next >= too_long)
      next = sqrt(too_short) * sqrt(too_long);
    *step = next;
    if (!outside && !d->estimate.stale && next > used / 100) break;
    p = fit_parabola(d, l, next);
  }
  return p;
}

/* Has x come so near a bound that a turned direction has no room? */
static bool is_cramped(const differences *d) {
  for (size_t j = 0; j < d->inner.n; j++) {
    const line l = line_of(d, j);
    if (l.vector && pqn_max(l.below, l.above) < d->estimate.step[j] / 100)
      return true;
  }
  return false;
}

void pqn_difference_along_axes(pqn_estimate *estimate, size_t n) {
  if (!estimate->turned) return;
  for (size_t j = 0; j < n; j++)
    if (estimate->turned[j]) {
      double squares = 0;
      for (size_t k = 0; k < n; k++)
        if (estimate->turned[k]) squares += pow(estimate->duals[j + k * n], 2);
      estimate->step[j] = 1 / sqrt(squares);
    }
  estimate->turned = NULL;
  estimate->stale = true;
}

static void find_gradient(void *state, const double *x, double *gradient) {
  differences *d = state;
  pqn_estimate *e = &d->estimate;
  const size_t n = d->inner.n;
  d->at = x;
  d->noise = pqn_max(DBL_EPSILON * fabs(d->value), e->noise) / 2;
  d->target =
      pqn_second_diff_for(2 * d->noise, e->size > 0 ? e->size : fabs(d->value));
  if (e->turned && !e->frozen && is_cramped(d)) pqn_difference_along_axes(e, n);
  bool responds = false;
  pqn_copy(n, x, d->x);
  pqn_fill(n, 0, gradient);
  pqn_fill(n, 0, e->error);
  for (size_t j = 0; j < n; j++) {
    const line l = line_of(d, j);
    /* Bounds this close fix the coordinate: differences would be all noise. */
    const bool fixed = !l.vector && l.below + l.above <= 1e-13 * fabs(x[j]);
    const parabola p = fixed ? (parabola){0} : differentiate(d, &l);
    const bool flat = p.slope == 0 && p.curvature == 0;
    const double error = flat ? 0 : d->noise / p.width;
    e->variation[j] = fabs(p.curvature) * p.width;
    responds = responds || !flat;
    for (size_t i = l.vector ? 0 : j; i < (l.vector ? n : j + 1); i++) {
      const double share = l.vector ? e->duals[i + j * n] : 1;
      gradient[i] += share * p.slope;
      e->error[i] += fabs(share) * error;
    }
  }
  /* A flat coordinate is taken to be unused, unless all of them are flat. */
  for (size_t i = 0; i < n && !responds; i++)
    e->error[i] = d->noise / (LONGEST * pqn_max(fabs(x[i]), 1));
  e->stale = false;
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
      .x = PQN_ALLOC(double, n),
      .unused = PQN_ALLOC(double, n),
      .estimate = {.error = pqn_zeros(n),
                   .variation = pqn_zeros(n),
                   .step = PQN_ALLOC(double, n),
                   .stale = true},
  };
  for (size_t i = 0; i < n; i++) {
    d->typical[i] = start[i] == 0 ? 1 : pqn_clip(fabs(start[i]), 1e-100, 1);
    d->estimate.step[i] = 6e-6 * pqn_max(fabs(start[i]), d->typical[i]);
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
