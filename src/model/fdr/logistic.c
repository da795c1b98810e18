/* A categorical node, whose regression on its neighbours is multinomial.
 *
 * The statistic is the smaller of the likelihood ratio and the score statistic.
 * The first is too large in a big table with few rows in each cell, and the
 * second when two rare levels meet by chance. Wald's would vanish under
 * separation, where the evidence is strongest. But it needs no further fit, so
 * it serves where it is either ample, or small with small coefficients.
 *
 * Rows that lack the node are left out. A missing neighbour has its expected
 * value. To second order, its covariance C about that value adds b'(V x C) b /
 * 2 to the expected loss, where b is the coefficients and V is the mean
 * covariance of the node's indicators given its neighbours. */
#include <math.h>

#include "linalg/cross_products.h"
#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/sweep_operator.h"
#include "linalg/tiled_factor.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "loss/field/node.h"
#include "model/fdr/node.h"
#include "model/fdr/patterns.h"
#include "model/fdr/tuning.h"

/* What a node's regressions share. A class is any level but the first. */
typedef struct {
  const pqn_fdr_data *data;
  size_t node, classes;
  double share;     /* of the rows that have the node */
  double *variance; /* V */
  double *unknown;  /* of each feature: the root of its factor on C */
} response;

/* A regression on some features and then the intercept, class after class. */
typedef struct {
  const response *y;
  size_t columns, size;
  int *feature;
  pqn_fdr_patterns at;
  double *b, *penalty;
  double *expected; /* of the patterns' indicators */
  double *gradient, *factor, *step;
  double loss;
} model;

static response *new_response(const pqn_fdr_data *d, size_t i) {
  const size_t k = pqn_fdr_width(d, i);
  response *y = PQN_ALLOC(response, 1);
  *y = (response){d,
                  i,
                  k,
                  d->overlap ? d->overlap[i + i * d->nodes] : 1,
                  pqn_zeros(k * k),
                  pqn_zeros(d->features + 1)};
  /* Only the rows that have the node count towards C. */
  for (size_t j = 0; d->overlap && j < d->nodes; j++) {
    const double *f = d->overlap, lost = 1 - f[j + j * d->nodes];
    const double kept = f[i + i * d->nodes] - f[i + j * d->nodes];
    pqn_fill(pqn_fdr_width(d, j),
             lost > 0 ? sqrt(pqn_clip(kept / lost, 0, 1)) : 0,
             y->unknown + d->first[j]);
  }
  return y;
}

static double spread_of(const response *y, size_t f, size_t g) {
  const double share = y->unknown[f] * y->unknown[g];
  return share > 0 ? share * y->data->spread[f + g * y->data->features] : 0;
}

/* The ridge is on the centred table, so that no level is special. */
static void set_penalty(const model *m) {
  const response *y = m->y;
  const size_t k = y->classes;
  for (size_t u = 0; u < m->columns; u++)
    for (size_t t = 0; t < m->columns; t++) {
      const size_t f = (size_t)m->feature[t];
      const double spread = spread_of(y, f, (size_t)m->feature[u]);
      const double ridge =
          t == u && f < y->data->features ? y->data->ridge[f] : 0;
      for (size_t b = 0; b < k; b++)
        for (size_t a = 0; a < k; a++)
          m->penalty[t + a * m->columns + (u + b * m->columns) * m->size] =
              y->variance[a + b * k] * spread +
              ridge * ((a == b) - 1 / (double)(k + 1));
    }
}

/* A model on a design, with the features of another node moved to its end or
 * left out. Its coefficients are those of `from`, and otherwise zero. */
static model new_model(const response *y, const pqn_fdr_design *design,
                       size_t other, bool with_other, const model *from) {
  const pqn_fdr_data *d = y->data;
  int *feature = PQN_ALLOC(int, d->features + 1);
  size_t columns = 0;
  for (size_t t = 0; t < design->size; t++) {
    const size_t f = (size_t)design->feature[t];
    if (f < d->first[other] || f >= d->first[other + 1])
      feature[columns++] = (int)f;
  }
  if (with_other) columns = pqn_fdr_append(d, other, feature, columns);
  feature[columns++] = (int)d->features;
  const size_t size = columns * y->classes;
  model m = {y,
             columns,
             size,
             feature,
             pqn_fdr_new_patterns(d, y->node, columns, feature),
             .b = pqn_zeros(size)};
  m.expected = PQN_ALLOC(double, y->classes *m.at.stride);
  PQN_ALLOC_EACH(size * size, &m.penalty, &m.factor);
  PQN_ALLOC_EACH(size, &m.gradient, &m.step);
  for (size_t t = 0; from && t < columns; t++)
    for (size_t u = 0; u < from->columns; u++)
      for (size_t a = 0; from->feature[u] == feature[t] && a < y->classes; a++)
        m.b[t + a * columns] = from->b[u + a * from->columns];
  set_penalty(&m);
  return m;
}

/* Sets the loss and its gradient at b. */
static void evaluate(model *m) {
  const response *y = m->y;
  const size_t n = m->at.rows.rows, length = y->classes * m->at.stride;
  const void *mark = pqn_mark();
  double *residual = PQN_ALLOC(double, n), *part = PQN_ALLOC(double, m->size);
  pqn_fill(length, 0, m->expected);
  pqn_combine_many(n, m->at.x, n, NULL, m->columns, y->classes, m->b,
                   m->columns, m->expected, m->at.stride);
  pqn_columns_dot(m->size, m->penalty, m->size, NULL, m->size, m->b, part);
  m->loss = pqn_dot(m->size, m->b, part) / 2 -
            pqn_dot(length, m->at.indicators, m->expected);
  m->loss += pqn_mrf_softmax(&m->at.rows, y->classes, m->expected);
  for (size_t a = 0; a < y->classes; a++) {
    pqn_add_scaled(n, m->expected + a * m->at.stride, -1,
                   m->at.indicators + a * m->at.stride, residual);
    pqn_columns_dot(n, m->at.x, n, NULL, m->columns, residual,
                    m->gradient + a * m->columns);
  }
  pqn_add_scaled(m->size, m->gradient, 1, part, m->gradient);
  pqn_release(mark);
}

/* Factorises the Hessian there. Returns false if it is singular. */
static bool factorise(const model *m) {
  const response *y = m->y;
  const pqn_design x = {
      .rows = m->at.rows.rows, .columns = m->columns, .values = m->at.x};
  const void *mark = pqn_mark();
  double *weight = PQN_ALLOC(double, m->at.stride);
  pqn_fill(m->size * m->size, 0, m->factor);
  for (size_t b = 0; b < y->classes; b++)
    for (size_t a = b; a < y->classes; a++) {
      pqn_mrf_covariance(&m->at.rows, m->expected, a, b, weight);
      pqn_cross_products(&x, NULL, 0, m->columns, weight,
                         m->factor + (a + b * m->size) * m->columns, m->size,
                         y->data->threads);
    }
  pqn_release(mark);
  pqn_add_scaled(m->size * m->size, m->factor, 1, m->penalty, m->factor);
  return pqn_tiled_cholesky(m->size, m->factor, m->size, 1);
}

/* Sets Newton's step, and returns its decrement: twice the fall it promises. */
static double find_step(const model *m) {
  pqn_copy(m->size, m->gradient, m->step);
  pqn_cholesky_solve(m->size, m->factor, m->size, 1, m->step, m->size);
  return pqn_dot(m->size, m->gradient, m->step);
}

/* Newton's method, which halves a step that raises the loss. Returns the first
 * decrement, which is the score statistic over n. The loss is NaN on failure.
 */
static double minimize(model *m) {
  double first = NAN, last = INFINITY;
  for (size_t count = 0; count < MOST_EVALUATIONS; count++) {
    evaluate(m);
    if (!(m->loss <= last)) {
      if (count == 0) break;
      pqn_scale(m->size, 0.5, m->step, m->step);
      pqn_add_scaled(m->size, m->b, 1, m->step, m->b);
      continue;
    }
    if (!factorise(m)) break;
    const double decrement = find_step(m);
    if (count == 0) first = decrement;
    last = m->loss;
    pqn_add_scaled(m->size, m->b, -1, m->step, m->b);
    if (m->y->data->n * decrement < DEVIANCE_ACCURACY) {
      m->loss -= decrement / 2;
      return first;
    }
  }
  m->loss = NAN;
  return first;
}

/* Evaluates the model at b, with V as it is there. */
static void update_variance(model *m) {
  const response *y = m->y;
  const size_t k = y->classes;
  evaluate(m);
  double *weight = PQN_ALLOC(double, m->at.stride);
  for (size_t b = 0; b < k; b++)
    for (size_t a = b; a < k; a++) {
      pqn_mrf_covariance(&m->at.rows, m->expected, a, b, weight);
      y->variance[a + b * k] = y->variance[b + a * k] =
          pqn_sum(m->at.stride, weight) / y->share;
    }
  if (!y->data->spread) return;
  set_penalty(m);
  evaluate(m);
}

typedef struct {
  pqn_fdr_design design;
  const void *linear;
  model fitted; /* its factor starts with 0 until a test needs it */
  double *residuals;
  double *precision; /* minus the inverse of V */
} regression;

static double *stored(const model *m, size_t t) {
  const pqn_fdr_data *d = m->y->data;
  const size_t own = d->first[m->y->node] + t / m->columns;
  return d->start + (size_t)m->feature[t % m->columns] +
         own * (d->features + 1);
}

/* For each class and row: its weight times the indicator's residual. */
static double *residuals_of(const model *m) {
  const pqn_fdr_data *d = m->y->data;
  const int *codes = d->codes[m->y->node];
  double *out = pqn_zeros(m->y->classes * d->rows);
  double *chance = PQN_ALLOC(double, m->at.stride);
  for (size_t a = 0; a < m->y->classes; a++) {
    for (size_t t = 0; t < m->at.rows.rows; t++)
      chance[t] = m->expected[t + a * m->at.stride] / m->at.rows.weight[t];
    for (size_t r = 0; r < d->rows; r++)
      if (codes[r] > 0)
        out[r + a * d->rows] =
            d->weight[r] * ((codes[r] == (int)a + 2) - chance[m->at.of_row[r]]);
  }
  return out;
}

static const void *fit(const pqn_fdr_design *design) {
  const pqn_fdr_data *d = design->data;
  const response *y = new_response(d, design->node);
  const size_t k = y->classes;
  model m = new_model(y, design, design->node, false, NULL);
  /* The node's latest coefficients are the start. */
  for (size_t t = 0; t < m.size; t++) m.b[t] = *stored(&m, t);
  /* V depends on the fit, but so little that one update settles it. */
  for (int round = 0; round < (d->spread ? 2 : 1); round++) {
    if (d->spread) update_variance(&m);
    minimize(&m);
  }
  pqn_fill(k * (d->features + 1), 0,
           d->start + d->first[design->node] * (d->features + 1));
  for (size_t t = 0; t < m.size && !isnan(m.loss); t++) *stored(&m, t) = m.b[t];
  if (!isnan(m.loss)) update_variance(&m);
  *m.factor = 0;
  regression *r = PQN_ALLOC(regression, 1);
  *r = (regression){*design, pqn_fdr_linear.fit(design), m, residuals_of(&m),
                    pqn_clone(k * k, y->variance)};
  for (size_t a = 0; a < k; a++) pqn_sweep(k, r->precision, a, 1e-300);
  return r;
}

static double unexplained(const void *state) {
  return pqn_fdr_linear.unexplained(((const regression *)state)->linear);
}

/* The score statistic, or for a neighbour Wald's, as if every row had the same
 * covariance V. */
static double screen(const void *state, size_t other) {
  const regression *r = state;
  const model *m = &r->fitted;
  const response *y = m->y;
  const pqn_fdr_data *d = y->data;
  const size_t k = y->classes, w = pqn_fdr_width(d, other), n = d->rows;
  const size_t at = pqn_fdr_place(&r->design, other), first = d->first[other];
  double *inner = pqn_fdr_partial_covariance(r->linear, other);
  double *u = PQN_ALLOC(double, w *k), sum = 0;
  const bool neighbour = at < r->design.size;
  for (size_t a = 0; a < k; a++) {
    if (neighbour)
      pqn_copy(w, m->b + at + a * m->columns, u + a * w);
    else
      pqn_columns_dot(n, d->filled + first * n, n, NULL, w,
                      r->residuals + a * n, u + a * w);
    for (size_t t = 0; d->spread && !neighbour && t < m->size; t++)
      for (size_t c = 0; c < w; c++)
        u[c + a * w] -=
            y->variance[a + t / m->columns * k] * m->b[t] *
            spread_of(y, first + c, (size_t)m->feature[t % m->columns]);
  }
  for (size_t c = 0; !neighbour && c < w; c++)
    pqn_sweep(w, inner, c, LEAST_VARIANCE);
  const double *outer = neighbour ? y->variance : r->precision;
  for (size_t t = 0; t < k * k; t++)
    for (size_t c = 0; c < w; c++)
      sum += outer[t] * u[c + t % k * w] *
             pqn_dot(w, inner + c * w, u + t / k * w);
  return d->n * sum;
}

/* Wald's test of the w features from `at` on, for one observation. `shift` gets
 * the change in b that sets their coefficients to zero at the least cost. */
static pqn_fdr_test wald(const model *m, size_t at, size_t w, double *shift) {
  const size_t count = w * m->y->classes;
  double *columns = pqn_zeros(count * m->size);
  double *variance = PQN_ALLOC(double, count *count), *b = pqn_zeros(2 * count);
  for (size_t t = 0; t < count; t++) {
    const size_t place = at + t % w + t / w * m->columns;
    double *column = columns + t * m->size;
    b[t] = m->b[place];
    column[place] = 1;
    pqn_cholesky_solve(m->size, m->factor, m->size, 1, column, m->size);
    for (size_t u = 0; u < count; u++)
      variance[u + t * count] = column[at + u % w + u / w * m->columns];
  }
  const double error = sqrt(*variance);
  for (size_t t = 0; t < count; t++) pqn_sweep(count, variance, t, 1e-300);
  pqn_columns_add(count, variance, count, NULL, count, b, b + count);
  pqn_combine_many(m->size, columns, m->size, NULL, count, 1, b + count, 0,
                   shift, 0);
  return (pqn_fdr_test){-pqn_dot(count, b, b + count), *b, error, NAN};
}

/* The part of the deviance that the ridge adds for those features. */
static double ridge_of(const model *m, size_t at, size_t w) {
  double sum = 0;
  for (size_t t = 0; t < w * m->y->classes; t++)
    sum += m->y->data->ridge[m->feature[at + t % w]] *
           pow(m->b[at + t % w + t / w * m->columns], 2);
  return m->y->data->n * sum;
}

/* The smaller of the two statistics for a neighbour, for one observation. */
static double test_neighbour(const regression *r, size_t other, double *shift) {
  model start = r->fitted;
  pqn_add_scaled(start.size, shift, 1, start.b, shift);
  start.b = shift;
  model small = new_model(start.y, &r->design, other, false, &start);
  minimize(&small);
  model large = new_model(start.y, &r->design, other, true, &small);
  evaluate(&large);
  const double score = factorise(&large) ? find_step(&large) : NAN;
  return pqn_min(score, 2 * (small.loss - r->fitted.loss));
}

static pqn_fdr_test test(const void *state, size_t other, double enough) {
  const regression *r = state;
  const response *y = r->fitted.y;
  const pqn_fdr_data *d = y->data;
  /* The fit already counts the loss of the rows that lack the node. */
  const double effect = pqn_fdr_design_effect(r->linear, other) * y->share;
  pqn_fdr_test found = {NAN, NAN, NAN, NAN};
  if (isnan(effect + r->fitted.loss)) return found;
  /* With sampling weights, the informative rows can be worth more than n. */
  const double n = pqn_min(
      d->n / effect,
      d->overlap ? pqn_fdr_most_rows(d, y->node, other) / y->share : INFINITY);
  const size_t at = pqn_fdr_place(&r->design, other);
  const size_t w = pqn_fdr_width(d, other), df = w * y->classes;
  if (at < r->design.size) {
    double *shift = PQN_ALLOC(double, r->fitted.size);
    if (*r->fitted.factor == 0 && !factorise(&r->fitted)) {
      *r->fitted.factor = 0;
      return found;
    }
    found = wald(&r->fitted, at, w, shift);
    const bool slight =
        n * found.statistic < (double)df + SLIGHT_SPREADS * sqrt((double)df) &&
        ridge_of(&r->fitted, at, w) < SLIGHT_RIDGE &&
        pqn_take_route(d->routes, "wald_shortcut", true);
    if (!slight && n * found.statistic < enough)
      found.statistic = test_neighbour(r, other, shift);
  } else {
    model large = new_model(y, &r->design, other, true, &r->fitted);
    const double score = minimize(&large);
    found.statistic = pqn_min(score, 2 * (r->fitted.loss - large.loss));
  }
  found.statistic = pqn_fdr_for_clusters(d, n * found.statistic, df);
  found.error /= sqrt(n);
  return found;
}

const pqn_fdr_method pqn_fdr_logistic = {fit, unexplained, screen, test};
