/* A node whose features are linear in those of its neighbours.
 *
 * The statistic is the likelihood ratio with Bartlett's correction. For one
 * degree of freedom and m features in the design it is
 *
 *   -(n - m - 2.5) log(1 - rho^2),
 *
 * where rho is the partial correlation. That needs only S, and assumes normal,
 * complete rows. So n is first divided by the factor by which the estimate
 * varies more than that assumption allows, as the rows' own residuals show
 * (Shah and Peters, 2020). The factor is never below 1, since a variance that
 * comes out low by chance would itself make false edges. */
#include <Rmath.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/sweep_operator.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/fdr/node.h"
#include "model/fdr/tuning.h"

#define PQN_KERNEL_FILE "model/fdr/linear_kernels.h"
#include "linalg/each_isa.h"

/* S on the design's features and then the node's own, swept on the design's. */
typedef struct {
  pqn_fdr_design design;
  size_t side;
  double *swept;
} regression;

static const void *fit(const pqn_fdr_design *design) {
  const pqn_fdr_data *d = design->data;
  const size_t side = design->size + pqn_fdr_width(d, design->node);
  int *feature = PQN_ALLOC(int, side);
  for (size_t t = 0; t < design->size; t++) feature[t] = design->feature[t];
  pqn_fdr_append(d, design->node, feature, design->size);
  regression *r = PQN_ALLOC(regression, 1);
  *r = (regression){{d, design->node, design->size, feature},
                    side,
                    PQN_ALLOC(double, side *side)};
  for (size_t u = 0; u < side; u++)
    for (size_t t = 0; t <= u; t++)
      r->swept[t + u * side] = r->swept[u + t * side] =
          d->correlation(d->source, (size_t)feature[t], (size_t)feature[u]);
  for (size_t t = 0; t < design->size; t++) {
    pqn_sweep(side, r->swept, t, LEAST_VARIANCE / 1000);
    if (t % 64 == 63) pqn_poll();
  }
  return r;
}

/* The regression without another node. A second sweep undoes the first. */
static regression without(const regression *r, size_t other) {
  const size_t at = pqn_fdr_place(&r->design, other);
  if (at == r->design.size) return *r;
  const size_t width = pqn_fdr_width(r->design.data, other);
  const size_t side = r->side - width;
  double *a = pqn_clone(r->side * r->side, r->swept);
  int *feature = PQN_ALLOC(int, side);
  for (size_t t = at; t < at + width; t++) pqn_sweep(r->side, a, t, -INFINITY);
  for (size_t u = 0; u < side; u++) {
    const size_t from = u < at ? u : u + width;
    feature[u] = r->design.feature[from];
    memmove(a + u * side, a + from * r->side, at * sizeof *a);
    memmove(a + u * side + at, a + from * r->side + at + width,
            (side - at) * sizeof *a);
  }
  return (regression){
      {r->design.data, r->design.node, r->design.size - width, feature},
      side,
      a};
}

/* The residuals of two nodes' features, given a design. Each is a combination
 * of the design's features, the first node's and the second's. */
typedef struct {
  const pqn_fdr_data *data;
  size_t nodes[2];
  size_t given, own, both, size; /* counts of features */
  int *feature;
  double *combination; /* size x both */
  double *covariance;  /* both x both */
} residuals;

static residuals new_residuals(const regression *whole, size_t other) {
  const regression r = without(whole, other);
  const pqn_fdr_data *d = r.design.data;
  const size_t m = r.design.size, own = r.side - m;
  const size_t both = own + pqn_fdr_width(d, other), size = m + both;
  double *a = pqn_zeros((size + both) * both + size), *cov = a + size * both;
  double *s = cov + both * both;
  int *feature = PQN_ALLOC(int, size);
  memcpy(feature, r.design.feature, r.side * sizeof *feature);
  pqn_fdr_append(d, other, feature, r.side);
  for (size_t u = 0; u < both; u++) {
    double *column = a + u * size;
    column[m + u] = 1;
    if (u < own) {
      pqn_scale(m, -1, r.swept + (m + u) * r.side, column);
      pqn_copy(own, r.swept + m + (m + u) * r.side, cov + u * both);
      continue;
    }
    for (size_t t = 0; t <= m + u; t++)
      s[t] =
          d->correlation(d->source, (size_t)feature[t], (size_t)feature[m + u]);
    pqn_columns_add(m, r.swept, r.side, NULL, m, s, column);
    for (size_t t = 0; t <= u; t++)
      cov[t + u * both] = cov[u + t * both] =
          s[m + t] + pqn_dot(m, a + t * size, s);
  }
  return (residuals){d,  {r.design.node, other}, m, own, both, size, feature, a,
                     cov};
}

/* Makes the residuals in [from, to) orthonormal, by Gram and Schmidt's method.
 * One that the others determine becomes zero. Returns the log of the
 * determinant of their covariance; or NaN if all are determined, or it is
 * indefinite. */
static double whiten(const residuals *e, size_t from, size_t to) {
  const size_t q = e->both;
  double *cov = e->covariance, log_det = 0;
  size_t rank = 0;
  for (size_t t = from; t < to; t++) {
    const double variance = cov[t + t * q];
    if (!(variance > -LEAST_VARIANCE)) return NAN;
    const double scale = variance > LEAST_VARIANCE ? 1 / sqrt(variance) : 0;
    rank += scale > 0;
    log_det += log(pqn_max(variance, LEAST_VARIANCE));
    double *column = e->combination + t * e->size;
    pqn_scale(e->size, scale, column, column);
    for (size_t k = 0; k < q; k++) cov[t + k * q] = cov[k + t * q] *= scale;
    cov[t + t * q] = 1;
    for (size_t u = t + 1; u < to; u++) {
      const double part = cov[u + t * q];
      double *later = e->combination + u * e->size;
      pqn_add_scaled(e->size, later, -part, column, later);
      for (size_t k = 0; k < q; k++) cov[k + u * q] -= part * cov[k + t * q];
      for (size_t k = 0; k < q; k++) cov[u + k * q] = cov[k + u * q];
    }
  }
  return rank > 0 ? log_det : NAN;
}

/* Whitens each node's residuals, and returns the log of Wilks's lambda. */
static double log_wilks(const residuals *e) {
  if (isnan(whiten(e, 0, e->own) + whiten(e, e->own, e->both))) return NAN;
  /* Two numbers that determine each other would have no finite edge. */
  if (e->both == 2) {
    const double left = 1 - e->covariance[1] * e->covariance[1];
    return left > LEAST_VARIANCE ? log(left) : NAN;
  }
  residuals joint = *e;
  joint.size = 0;
  joint.covariance = pqn_clone(e->both * e->both, e->covariance);
  return whiten(&joint, 0, e->both);
}

static double statistic_of(const residuals *e, double log_lambda, double n) {
  const double left = n - (double)e->given - 1.5 - (double)e->both / 2;
  return -log_lambda * pqn_max(left, 0);
}

/* The residuals' values, as a matrix with a column for each. */
static double *evaluate(const residuals *e) {
  const size_t n = e->data->rows;
  double *out = PQN_ALLOC(double, n * e->both);
  pqn_combine_many(n, e->data->values, n, e->feature, e->size, e->both,
                   e->combination, e->size, out, n);
  return out;
}

/* Factors on the variance of a pair's estimate. */
typedef struct {
  double missing;  /* for missing values, if the rows are normal */
  double observed; /* for everything, as the rows show it */
  double weights;  /* for sampling weights, beyond what n allows for */
} inflation;

static inflation inflation_of(const residuals *e) {
  const pqn_fdr_data *d = e->data;
  const size_t n = d->rows, i = e->nodes[0], j = e->nodes[1];
  const double *value = evaluate(e);
  /* Each node's sum of squared residuals in each row. */
  double *first = pqn_zeros(3 * n), *second = first + n, *product = second + n;
  for (size_t t = 0; t < e->both; t++)
    PQN_DISPATCH(add_squares)(n, value + t * n, t < e->own ? first : second);
  const double xx = pqn_dot(n, d->weight, first);
  const double yy = pqn_dot(n, d->weight, second), sizes = xx * yy;
  pqn_multiply(n, first, second, product);
  pqn_multiply(n, product, d->weight, product);
  const double products = pqn_sum(n, product);
  const double variance = pqn_dot(n, product, d->unit);
  /* `values` allow for two nodes that go missing independently. */
  const double *f = d->overlap;
  const double apart =
      f ? f[i + i * d->nodes] * f[j + j * d->nodes] / f[i + j * d->nodes] : 1;
  const double missing = apart * sizes / (double)(e->own * (e->both - e->own));
  double relative = variance / sizes;
  if (e->both == 2) {
    /* Leaving an observation out shows how much the estimate owes to it, even
     * where it is so extreme that the estimate fits it exactly. */
    pqn_multiply(n, value, value + n, product);
    relative = PQN_DISPATCH(jackknife)(d, value, value + n, xx, yy,
                                       pqn_dot(n, product, d->weight));
  }
  return (inflation){missing, missing * apart * d->n * relative,
                     products > 0 ? d->n * variance / products : 1};
}

/* The factor by which clusters raise the variance of a pair's estimate. Each
 * product of two whitened residuals, less what their correlation explains, is
 * summed within clusters before it is squared (Liang and Zeger, 1986). As in
 * the jackknife, a sum is raised for the share that it has in the estimate. */
static double clustering(const residuals *e) {
  const pqn_fdr_data *d = e->data;
  if (!d->cluster) return 1;
  const size_t n = d->rows;
  const double *value = evaluate(e);
  double *sum = pqn_zeros(2 * d->clusters), *share = sum + d->clusters;
  for (size_t r = 0; r < n; r++) share[d->cluster[r] - 1] += d->weight[r];
  double together = 0, apart = 0;
  for (size_t t = 0; t < e->own; t++)
    for (size_t u = e->own; u < e->both; u++) {
      const double *a = value + t * n, *b = value + u * n;
      const double rho = e->covariance[t + u * e->both];
      pqn_fill(d->clusters, 0, sum);
      for (size_t r = 0; r < n; r++) {
        const double part = a[r] * b[r] - rho * (a[r] * a[r] + b[r] * b[r]) / 2;
        sum[d->cluster[r] - 1] += d->weight[r] * part;
        apart += d->weight[r] * d->unit[r] * part * part;
      }
      for (size_t g = 0; g < d->clusters; g++)
        together += sum[g] * sum[g] / (1 - share[g]);
    }
  if (!(apart > 0 && together > apart)) return 1;
  /* Each regressor takes its share of both residuals, and takes it from the
   * fewer observations that the clusters are worth. */
  const double effect = together / apart, used = (double)e->given / d->n;
  const double left = pqn_max(1 - used * effect, 1 / d->effective_clusters);
  return effect * pqn_max(pow((1 - used) / left, 2), 1);
}

double pqn_fdr_for_clusters(const pqn_fdr_data *data, double statistic,
                            size_t df) {
  if (!data->cluster || !(statistic > 0)) return statistic;
  const double k = (double)df, left = data->effective_clusters - 1;
  return Rf_qchisq(Rf_pf(statistic / k, k, k * left, 0, 1), k, 0, 1);
}

/* The variance of Fisher's z, by the delta method from the influence of each
 * row on each correlation. */
static double delta_variance(const residuals *e) {
  const pqn_fdr_data *d = e->data;
  const size_t n = d->influence_rows;
  const double *a = e->combination, *b = a + e->size, rho = e->covariance[1];
  int *column = PQN_ALLOC(int, e->size * e->size / 2);
  double *gradient = PQN_ALLOC(double, e->size * e->size / 2);
  double *sum = PQN_ALLOC(double, n);
  size_t count = 0;
  for (size_t u = 0; u < e->size; u++)
    for (size_t t = 0; t < u; t++) {
      const size_t f = (size_t)e->feature[t], g = (size_t)e->feature[u];
      const size_t high = pqn_max_size(f, g);
      column[count] = (int)(f + g - high + high * (high - 1) / 2);
      gradient[count++] =
          a[t] * b[u] + a[u] * b[t] - rho * (a[t] * a[u] + b[t] * b[u]);
    }
  pqn_fill(n, 0, sum);
  pqn_columns_add(n, d->influence, n, column, count, gradient, sum);
  return pqn_dot(n, sum, sum) / pow(1 - rho * rho, 2);
}

static double unexplained(const void *state) {
  const regression *r = state;
  double sum = 0;
  for (size_t t = r->design.size; t < r->side; t++)
    sum += r->swept[t + t * r->side];
  return pqn_max(sum / (double)(r->side - r->design.size), LEAST_VARIANCE);
}

static double screen(const void *state, size_t other) {
  const residuals e = new_residuals(state, other);
  return statistic_of(&e, log_wilks(&e), e.data->n);
}

static pqn_fdr_test test_once(const void *state, size_t other) {
  const residuals e = new_residuals(state, other);
  const pqn_fdr_data *d = e.data;
  const double deviation = sqrt(e.covariance[e.both * e.both - 1]);
  const double log_lambda = log_wilks(&e);
  if (isnan(log_lambda)) return (pqn_fdr_test){NAN, NAN, NAN, NAN};
  double factor = 1;
  if (d->influence) {
    factor = d->n * delta_variance(&e);
  } else if (d->rows > 0) {
    const inflation by = inflation_of(&e);
    factor = pqn_max(by.observed, by.missing);
  }
  const double n =
      pqn_min(d->n / factor, pqn_fdr_most_rows(d, e.nodes[0], other));
  const double effect = clustering(&e);
  const double statistic = statistic_of(&e, log_lambda, n) / effect;
  return (pqn_fdr_test){
      pqn_fdr_for_clusters(d, statistic, e.own * (e.both - e.own)),
      atanh(e.covariance[1]),
      sqrt(effect / pqn_max(n - (double)e.given - 3, 0)), deviation};
}

static pqn_fdr_test test(const void *state, size_t other, double enough) {
  (void)enough;
  pqn_fdr_test found = test_once(state, other);
  pqn_fdr_design design = ((const regression *)state)->design;
  design.data = design.data->latent;
  if (design.data)
    found.statistic =
        pqn_min(test_once(fit(&design), other).statistic, found.statistic);
  return found;
}

const pqn_fdr_method pqn_fdr_linear = {fit, unexplained, screen, test};

double *pqn_fdr_partial_covariance(const void *linear, size_t other) {
  const residuals e = new_residuals(linear, other);
  const size_t width = e.both - e.own;
  double *out = PQN_ALLOC(double, width *width);
  for (size_t u = 0; u < width; u++)
    pqn_copy(width, e.covariance + e.own + (e.own + u) * e.both,
             out + u * width);
  return out;
}

double pqn_fdr_design_effect(const void *linear, size_t other) {
  const residuals e = new_residuals(linear, other);
  if (isnan(whiten(&e, 0, e.own) + whiten(&e, e.own, e.both))) return NAN;
  if (!e.data->overlap && e.data->even) return clustering(&e);
  const inflation by = inflation_of(&e);
  return by.missing * by.weights * clustering(&e);
}

void pqn_fdr_linear_residuals(const void *linear, double *out) {
  const regression *r = linear;
  const size_t n = r->design.data->rows, m = r->design.size;
  const double *values = r->design.data->values;
  for (size_t u = m; u < r->side; u++, out += n) {
    pqn_combine(n, values, n, r->design.feature, m, r->swept + u * r->side,
                out);
    pqn_add_scaled(n, values + (size_t)r->design.feature[u] * n, -1, out, out);
  }
}
