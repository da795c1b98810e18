/* The second step of the two-step estimators (Olsson, 1979; Olsson, Drasgow and
 * Dorans, 1982): with the margins held fixed, safeguarded Newton steps in
 * Fisher's z find where the score of the pair's likelihood is zero. */
#include "model/covariance/polychoric_pair.h"

#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "model/covariance/binormal.h"
#include "model/covariance/covariance.h"
#include "model/covariance/tuning.h"
#include "operator/root.h"

/* Adds weight * log(p) to the likelihood whose score is `at`. */
static void add_term(pqn_probe *at, double weight, pqn_jet p) {
  const double score = p.gradient / p.value;
  at->value += weight * score;
  at->rate += weight * (score * score - p.curvature / p.value);
}

typedef struct {
  pqn_probe (*score)(void *pair, double z);
  void *pair;
  double start;
} search;

static pqn_probe probe(void *state, double t) {
  const search *s = state;
  pqn_probe at = s->score(s->pair, s->start + t);
  at.rate = pqn_max(at.rate, 0);
  at.tolerance = LAST_STEP * at.rate;
  return at;
}

static double maximise(pqn_probe (*score)(void *pair, double z), void *pair,
                       double guess) {
  search s = {score, pair, atanh(pqn_clip(guess, -0.95, 0.95))};
  pqn_probe at = probe(&s, 0);
  const double side = at.value > 0 ? 1 : -1;
  const pqn_root_problem problem = {probe, &s, 0.25,
                                    atanh(LARGEST_RHO) - side * s.start};
  double t;
  if (!pqn_find_root(&problem, &at, &t)) return side * LARGEST_RHO;
  if (isnan(at.value)) return NAN;
  if (fabs(at.value) < at.tolerance) t += at.value / at.rate;
  return pqn_clip(tanh(s.start + t), -LARGEST_RHO, LARGEST_RHO);
}

/* Weighted sums, for the correlation from which a search starts. */
typedef struct {
  double mass, x, y, xx, yy, xy;
} sums;

static void add_point(sums *s, double weight, double x, double y) {
  s->mass += weight;
  s->x += weight * x;
  s->y += weight * y;
  s->xx += weight * x * x;
  s->yy += weight * y * y;
  s->xy += weight * x * y;
}

/* Cutting shrinks a small correlation by the root of `variance`. */
static double first_guess(sums s, double variance) {
  const double spread =
      (s.xx - s.x * s.x / s.mass) * (s.yy - s.y * s.y / s.mass) * variance;
  return spread > 0 ? (s.xy - s.x * s.y / s.mass) / sqrt(spread) : 0;
}

typedef struct {
  const pqn_ordinal *a, *b;
  double *counts;      /* by the codes of a and b, of which 0 is missing */
  double *of_a, *of_b; /* the weight of the shared rows up to each code */
  pqn_corner *corners; /* where two finite thresholds meet */
  pqn_jet *f;          /* at each, F less its value under independence */
  double z;            /* at which f stands */
} table;

size_t pqn_polychoric_bytes(size_t levels) {
  const size_t side = levels + 1;
  return side * side * (sizeof(double) + sizeof(pqn_corner) + sizeof(pqn_jet)) +
         2 * side * sizeof(double);
}

static double *cell(const table *t, size_t i, size_t j) {
  return t->counts + i + j * (t->a->levels + 1);
}

static size_t corner_count(const table *t) {
  return (t->a->levels - 1) * (t->b->levels - 1);
}

static table tabulate(const pqn_sample *sample, const pqn_ordinal *a,
                      const pqn_ordinal *b, void *scratch) {
  const size_t height = a->levels + 1, width = b->levels + 1;
  table t = {.a = a, .b = b, .counts = scratch};
  t.of_a = t.counts + height * width;
  t.of_b = t.of_a + height;
  t.f = (pqn_jet *)(t.of_b + width);
  t.corners = (pqn_corner *)(t.f + corner_count(&t));
  memset(scratch, 0, (size_t)((char *)t.corners - (char *)scratch));
  for (size_t i = 0; i < sample->n; i++)
    t.counts[a->code[i] + b->code[i] * height] +=
        pqn_row_weight(sample->weights, i);
  for (size_t j = 1, c = 0; j < width; j++) {
    for (size_t i = 1; i < height; i++) {
      t.of_a[i] += *cell(&t, i, j);
      t.of_b[j] += *cell(&t, i, j);
      if (i < a->levels && j < b->levels)
        t.corners[c++] = pqn_corner_at(a->cut[i], b->cut[j]);
    }
  }
  return t;
}

/* Turns a margin into running totals. Are two or more of its levels seen? */
static bool accumulate(size_t levels, double *margin) {
  size_t seen = 0;
  for (size_t i = 1; i <= levels; i++) {
    seen += margin[i] > 0;
    margin[i] += margin[i - 1];
  }
  return seen > 1;
}

typedef struct {
  size_t i, j;
} place;

/* Lists the filled cells, if they form a staircase on which j only rises with
 * i, or only falls. Returns their number, or else 0. */
static size_t staircase(const table *t, bool rising, place *steps) {
  size_t count = 0, reached = 0;
  for (size_t i = 1; i <= t->a->levels; i++) {
    for (size_t k = 1; k <= t->b->levels; k++) {
      const size_t j = rising ? k : t->b->levels + 1 - k;
      if (*cell(t, i, j) == 0) continue;
      if (k < reached) return 0;
      reached = k;
      steps[count++] = (place){i, j};
    }
  }
  return count;
}

/* What independence expects in the quadrant that starts at cell (u.i, v.j) and
 * lies away from the staircase through u and v; 0 unless that cell is empty. */
static double expected_beyond(const table *t, place u, place v) {
  if (*cell(t, u.i, v.j) > 0) return 0;
  const double total = t->of_a[t->a->levels];
  const double rows = u.i < v.i ? t->of_a[u.i] : total - t->of_a[u.i - 1];
  const double columns = v.j < u.j ? t->of_b[v.j] : total - t->of_b[v.j - 1];
  return rows * columns / total;
}

/* A staircase, such as any 2 x 2 table with an empty cell, is likeliest at
 * |rho| = 1, however few rows it has. So half an observation moves into its
 * largest empty quadrant, in a way that keeps the margins (Brown and Benedetti,
 * 1977). It is less if independence expects less there: two rare categories
 * that never meet would otherwise come out as strongly associated. */
static void correct_staircase(const table *t, double observation) {
  place steps[2 * UINT8_MAX], u = {0, 0}, v = {0, 0};
  size_t count = staircase(t, true, steps);
  if (count == 0) count = staircase(t, false, steps);
  double most = 0;
  for (size_t s = 0; s < count; s++) {
    for (size_t r = s + 1; r < count && r <= s + 2; r++) {
      const double expected = pqn_max(expected_beyond(t, steps[s], steps[r]),
                                      expected_beyond(t, steps[r], steps[s]));
      /* Among equals the first is taken, whatever the rounding. */
      if (expected <= most * (1 + 1e-9)) continue;
      most = expected;
      u = steps[s];
      v = steps[r];
    }
  }
  if (most == 0) return;
  const double amount =
      pqn_min(pqn_min(observation / 2, most),
              pqn_min(*cell(t, u.i, u.j), *cell(t, v.i, v.j)));
  *cell(t, u.i, u.j) -= amount;
  *cell(t, v.i, v.j) -= amount;
  *cell(t, u.i, v.j) += amount;
  *cell(t, v.i, u.j) += amount;
}

/* Adds sign * f at the thresholds i and j. It is 0 where one is infinite. */
static void add_corner(const table *t, size_t i, size_t j, double sign,
                       pqn_jet *p) {
  if (i == 0 || j == 0 || i == t->a->levels || j == t->b->levels) return;
  const pqn_jet f = t->f[i - 1 + (j - 1) * (t->a->levels - 1)];
  p->value += sign * f.value;
  p->gradient += sign * f.gradient;
  p->curvature += sign * f.curvature;
}

static pqn_jet cell_probability(const table *t, size_t i, size_t j) {
  pqn_jet p = {t->a->share[i - 1] * t->b->share[j - 1], 0, 0};
  add_corner(t, i, j, 1, &p);
  add_corner(t, i - 1, j, -1, &p);
  add_corner(t, i, j - 1, -1, &p);
  add_corner(t, i - 1, j - 1, 1, &p);
  if (p.value > SMALL_PROBABILITY) return p;
  const double *h = t->a->cut + i - 1, *k = t->b->cut + j - 1;
  const bool remote =
      t->z < 0 ? h[1] <= -k[1] || h[0] >= -k[0] : h[1] <= k[0] || h[0] >= k[1];
  return remote ? pqn_binormal_remote(h, k, t->z) : p;
}

static pqn_probe table_score(void *pair, double z) {
  table *t = pair;
  pqn_binormal_move(corner_count(t), t->corners, t->z, z, t->f);
  t->z = z;
  pqn_probe at = {0, 0, 0};
  for (size_t j = 1; j <= t->b->levels; j++) {
    for (size_t i = 1; i <= t->a->levels; i++) {
      if (*cell(t, i, j) == 0) continue;
      const pqn_jet p = cell_probability(t, i, j);
      /* Only a category of negligible weight is lost to rounding. */
      if (p.value > 0) add_term(&at, *cell(t, i, j), p);
    }
  }
  return at;
}

double pqn_polychoric_pair(const pqn_sample *sample, const pqn_ordinal *a,
                           const pqn_ordinal *b, void *scratch) {
  if (a->levels < 2 || b->levels < 2) return NAN;
  table t = tabulate(sample, a, b, scratch);
  if (!accumulate(a->levels, t.of_a) || !accumulate(b->levels, t.of_b))
    return NAN;
  correct_staircase(&t, sample->observation);
  sums s = {0, 0, 0, 0, 0, 0};
  for (size_t j = 0; j < b->levels; j++)
    for (size_t i = 0; i < a->levels; i++)
      add_point(&s, *cell(&t, i + 1, j + 1), a->score[i], b->score[j]);
  return maximise(table_score, &t, first_guess(s, a->variance * b->variance));
}

/* The normal probability above t, times exp(shift). Far out, it comes from
 * Laplace's continued fraction for Mills's ratio. */
static double upper_tail(double t, double density, double shift) {
  if (shift == 0) return erfc(t * 0.70710678118654752) / 2;
  return density / (t + 1 / (t + 2 / (t + 3 / (t + 4 / (t + 5 / t)))));
}

/* The probability of a category given x, times a constant. Given x, a threshold
 * stands at t = cut cosh(z) - x sinh(z), whose second derivative is t. */
static pqn_jet category_probability(const double cut[2], double x,
                                    double cosh_z, double sinh_z) {
  const double ends[2] = {cut[0] * cosh_z - x * sinh_z,
                          cut[1] * cosh_z - x * sinh_z};
  /* Reflected, if need be, so that the tails are small. */
  const double side = ends[0] + ends[1] < 0 ? -1 : 1;
  const double nearest = side < 0 ? -ends[1] : ends[0];
  const double shift = nearest > 20 ? nearest * nearest / 2 : 0;
  pqn_jet p = {0, 0, 0};
  for (int e = 0; e < 2; e++) {
    if (isinf(cut[e])) continue;
    const double t = ends[e], speed = cut[e] * sinh_z - x * cosh_z,
                 sign = e == 0 ? -1 : 1;
    const double density = 0.3989422804014327 * exp(shift - t * t / 2);
    p.value -= sign * side * upper_tail(side * t, density, shift);
    p.gradient += sign * density * speed;
    p.curvature += sign * density * t * (1 - speed * speed);
  }
  return p;
}

typedef struct {
  const pqn_sample *sample;
  const pqn_ordinal *a;
  const double *x;
} series;

static pqn_probe series_score(void *pair, double z) {
  const series *s = pair;
  const double cosh_z = cosh(z), sinh_z = sinh(z);
  pqn_probe at = {0, 0, 0};
  for (size_t i = 0; i < s->sample->n; i++) {
    const size_t code = s->a->code[i];
    if (code == 0 || isnan(s->x[i])) continue;
    const pqn_jet p =
        category_probability(s->a->cut + code - 1, s->x[i], cosh_z, sinh_z);
    if (p.value > 0) add_term(&at, pqn_row_weight(s->sample->weights, i), p);
  }
  return at;
}

double pqn_polyserial_pair(const pqn_sample *sample, const pqn_ordinal *a,
                           const double *x) {
  sums s = {0, 0, 0, 0, 0, 0};
  bool a_varies = false, x_varies = false;
  for (size_t i = 0, first = sample->n; i < sample->n; i++) {
    if (a->code[i] == 0 || isnan(x[i])) continue;
    first = pqn_min_size(first, i);
    a_varies |= a->code[i] != a->code[first];
    x_varies |= x[i] != x[first];
    add_point(&s, pqn_row_weight(sample->weights, i), a->score[a->code[i] - 1],
              x[i]);
  }
  if (!a_varies || !x_varies) return NAN;
  series pair = {sample, a, x};
  return maximise(series_score, &pair, first_guess(s, a->variance));
}
