/* A categorical node, whose regression on its neighbours is multinomial.
 *
 * The statistic is the smaller of the likelihood ratio and the score statistic.
 * The first is too large in a big table with few rows in each cell, and the
 * second when two rare levels meet by chance. Wald's would vanish under
 * separation, where the evidence is strongest.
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
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "loss/field/node.h"
#include "model/fdr/node.h"
#include "model/fdr/tuning.h"

/* The node's own data. A class is any level but the first. */
typedef struct {
  const pqn_fdr_data *data;
  size_t node, classes, stride;
  pqn_bits rows;      /* has no columns; a row that lacks the node weighs 0 */
  double *indicators; /* of each class, times the rows' weights */
  double *variance;   /* V */
  double *unknown;    /* of each feature: the root of its factor on C */
} response;

/* A regression on some features and then the intercept, class after class. */
typedef struct {
  const response *y;
  size_t columns, size;
  int *feature;
  double *b, *penalty;
  double *expected; /* of `indicators` */
  double *gradient, *factor, *step;
  double loss, decrement; /* the second is gradient' step */
} model;

static response *new_response(const pqn_fdr_data *d, size_t i) {
  const size_t k = pqn_fdr_width(d, i), words = pqn_words_for(d->rows);
  const size_t stride = words * PQN_WORD_BITS;
  double *weight = pqn_zeros(stride);
  response *y = PQN_ALLOC(response, 1);
  *y = (response){d,
                  i,
                  k,
                  stride,
                  {d->rows, words, 0, NULL, weight},
                  pqn_zeros(k * stride),
                  pqn_zeros(k * k),
                  pqn_zeros(d->features + 1)};
  for (size_t r = 0; r < d->rows; r++) {
    const int code = d->codes[i][r];
    weight[r] = code > 0 ? d->weight[r] : 0;
    if (code > 1) y->indicators[r + (size_t)(code - 2) * stride] = weight[r];
  }
  /* Only the rows that have the node count towards C. */
  for (size_t j = 0; d->spread && j < d->nodes; j++) {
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
  for (size_t u = 0; u < m->size; u++)
    for (size_t t = 0; t < m->size; t++) {
      const size_t a = t / m->columns, b = u / m->columns;
      const size_t f = (size_t)m->feature[t % m->columns];
      const size_t g = (size_t)m->feature[u % m->columns];
      double *entry = m->penalty + t + u * m->size;
      *entry = y->variance[a + b * k] * spread_of(y, f, g);
      if (f == g && f < y->data->features)
        *entry += y->data->ridge[f] * ((a == b) - 1 / (double)(k + 1));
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
             .b = pqn_zeros(size),
             .expected = PQN_ALLOC(double, y->classes * y->stride)};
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
  const size_t n = y->data->rows, length = y->classes * y->stride;
  const void *mark = pqn_mark();
  double *residual = PQN_ALLOC(double, n), *part = PQN_ALLOC(double, m->size);
  pqn_fill(length, 0, m->expected);
  pqn_combine_many(n, y->data->filled, n, m->feature, m->columns, y->classes,
                   m->b, m->columns, m->expected, y->stride);
  pqn_columns_dot(m->size, m->penalty, m->size, NULL, m->size, m->b, part);
  m->loss = pqn_dot(m->size, m->b, part) / 2 -
            pqn_dot(length, y->indicators, m->expected);
  m->loss += pqn_mrf_softmax(&y->rows, y->classes, m->expected);
  for (size_t a = 0; a < y->classes; a++) {
    pqn_add_scaled(n, m->expected + a * y->stride, -1,
                   y->indicators + a * y->stride, residual);
    pqn_columns_dot(n, y->data->filled, n, m->feature, m->columns, residual,
                    m->gradient + a * m->columns);
  }
  pqn_add_scaled(m->size, m->gradient, 1, part, m->gradient);
  pqn_release(mark);
}

/* Factorises the Hessian there, and sets Newton's step and its decrement. */
static void find_step(model *m) {
  const response *y = m->y;
  const pqn_design x = {.rows = y->data->rows,
                        .columns = y->data->features + 1,
                        .values = y->data->filled};
  const void *mark = pqn_mark();
  double *weight = PQN_ALLOC(double, y->stride);
  pqn_fill(m->size * m->size, 0, m->factor);
  for (size_t b = 0; b < y->classes; b++)
    for (size_t a = b; a < y->classes; a++) {
      pqn_mrf_covariance(&y->rows, m->expected, a, b, weight);
      pqn_cross_products(&x, m->feature, 0, m->columns, weight,
                         m->factor + (a + b * m->size) * m->columns, m->size,
                         1);
    }
  pqn_release(mark);
  pqn_add_scaled(m->size * m->size, m->factor, 1, m->penalty, m->factor);
  m->decrement = NAN;
  if (!pqn_cholesky(m->size, m->factor, m->size)) return;
  pqn_copy(m->size, m->gradient, m->step);
  pqn_cholesky_solve(m->size, m->factor, m->size, 1, m->step, m->size);
  m->decrement = pqn_dot(m->size, m->gradient, m->step);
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
    find_step(m);
    if (isnan(m->decrement)) break;
    if (count == 0) first = m->decrement;
    last = m->loss;
    pqn_add_scaled(m->size, m->b, -1, m->step, m->b);
    if (m->y->data->n * m->decrement < DEVIANCE_ACCURACY) {
      m->loss -= m->decrement / 2;
      return first;
    }
  }
  m->loss = NAN;
  return first;
}

static void set_variance(const model *m) {
  const response *y = m->y;
  const size_t k = y->classes;
  double *weight = PQN_ALLOC(double, y->stride);
  const double share = pqn_sum(y->stride, y->rows.weight);
  for (size_t b = 0; b < k; b++)
    for (size_t a = b; a < k; a++) {
      pqn_mrf_covariance(&y->rows, m->expected, a, b, weight);
      y->variance[a + b * k] = y->variance[b + a * k] =
          pqn_sum(y->stride, weight) / share;
    }
}

typedef struct {
  pqn_fdr_design design;
  const void *linear;
  model fitted;
  double *residuals; /* of `indicators` */
  double *precision; /* minus the inverse of V */
} regression;

static double *stored(const model *m, size_t t) {
  const pqn_fdr_data *d = m->y->data;
  const size_t own = d->first[m->y->node] + t / m->columns;
  return d->start + (size_t)m->feature[t % m->columns] +
         own * (d->features + 1);
}

static const void *fit(const pqn_fdr_design *design) {
  const pqn_fdr_data *d = design->data;
  const response *y = new_response(d, design->node);
  const size_t k = y->classes;
  model m = new_model(y, design, design->node, false, NULL);
  for (size_t t = 0; t < m.size; t++) m.b[t] = *stored(&m, t);
  /* V depends on the fit, but so little that one update settles it. */
  for (int round = 0; round < (d->spread ? 2 : 1); round++) {
    if (d->spread) {
      evaluate(&m);
      set_variance(&m);
      set_penalty(&m);
    }
    minimize(&m);
  }
  pqn_fill(k * (d->features + 1), 0,
           d->start + d->first[design->node] * (d->features + 1));
  for (size_t t = 0; t < m.size && !isnan(m.loss); t++) *stored(&m, t) = m.b[t];
  if (!d->spread) set_variance(&m);
  regression *r = PQN_ALLOC(regression, 1);
  *r = (regression){*design, pqn_fdr_linear.fit(design), m,
                    PQN_ALLOC(double, k * y->stride),
                    pqn_clone(k * k, y->variance)};
  pqn_add_scaled(k * y->stride, y->indicators, -1, m.expected, r->residuals);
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
                      r->residuals + a * y->stride, u + a * w);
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

static pqn_fdr_test test(const void *state, size_t other) {
  const regression *r = state;
  const response *y = r->fitted.y;
  const pqn_fdr_data *d = y->data;
  /* The fit already counts the loss of the rows that lack the node. */
  const double effect = pqn_fdr_design_effect(r->linear, other) *
                        pqn_sum(y->stride, y->rows.weight);
  if (isnan(effect)) return (pqn_fdr_test){NAN, NAN, NAN, NAN};
  const double n = d->n / pqn_max(effect, 1);
  model small = r->fitted;
  if (pqn_fdr_place(&r->design, other) < r->design.size) {
    small = new_model(y, &r->design, other, false, &r->fitted);
    minimize(&small);
  }
  model large = new_model(y, &r->design, other, true, &small);
  const double score = minimize(&large);
  const double ratio = 2 * (small.loss - large.loss);
  if (isnan(ratio)) return (pqn_fdr_test){NAN, NAN, NAN, NAN};
  const size_t at = large.columns - 2;
  double *column = pqn_zeros(large.size);
  column[at] = 1;
  pqn_cholesky_solve(large.size, large.factor, large.size, 1, column,
                     large.size);
  return (pqn_fdr_test){n * pqn_clip(ratio, 0, score), large.b[at],
                        sqrt(column[at] / n), NAN};
}

const pqn_fdr_kind pqn_fdr_logistic = {fit, unexplained, screen, test};
