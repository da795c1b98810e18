/* Pearson's correlations and covariances, from the rows that each pair has in
 * common. With missing values set to the column's mean, one Gram matrix has the
 * cross products of all pairs. A pair's sums and sums of squares are then the
 * column's, less the terms of the rows that the other column lacks. */
#include "model/covariance/pearson.h"

#include <math.h>
#include <string.h>

#include "linalg/cross_products.h"
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/covariance/centring.h"
#include "model/covariance/tuning.h"

enum { STRIP = 16, SQUARE = 32, PIECE = 192 };

typedef pqn_pearson columns;

static size_t normalise(const columns *c, size_t j) {
  double *z = c->z + j * c->n;
  const pqn_centring found =
      pqn_centre_column(c->n, c->x + j * c->n, c->weights, z);
  c->mean[j] = found.mean;
  c->mass[j] = found.mass;
  if (c->weights) pqn_multiply(c->n, z, c->root, z);
  c->size[j] = pqn_norm(c->n, z);
  if (c->size[j] > 0) pqn_scale(c->n, 1 / c->size[j], z, z);
  return found.missing;
}

const pqn_pearson *pqn_pearson_new(size_t n, size_t p, const double *x,
                                   const double *weights, bool standardize,
                                   int threads) {
  columns c = {.n = n,
               .p = p,
               .standardize = standardize,
               .z = PQN_ALLOC(double, n *p),
               .size = PQN_ALLOC(double, p),
               .mean = PQN_ALLOC(double, p),
               .mass = PQN_ALLOC(double, p),
               .start = PQN_ALLOC(size_t, p + 1),
               .x = x,
               .weights = weights,
               .root = weights ? PQN_ALLOC(double, n) : NULL};
  for (size_t i = 0; weights && i < n; i++) c.root[i] = sqrt(weights[i]);
  c.start[0] = 0;
  const size_t slice = (size_t)FLOPS_PER_POLL / pqn_max_size(n, 1) + 8;
  for (size_t first = 0; first < p; first += slice, pqn_poll()) {
    const size_t end = pqn_min_size(first + slice, p);
    PQN_PARALLEL_FOR(pqn_team(threads, (double)(n * (end - first))))
    for (size_t j = first; j < end; j++) c.start[j + 1] = normalise(&c, j);
  }
  for (size_t j = 0; j < p; j++) c.start[j + 1] += c.start[j];
  c.hole = PQN_ALLOC(size_t, c.start[p]);
  for (size_t j = 0; j < p; j++)
    for (size_t at = c.start[j], i = 0; at < c.start[j + 1]; i++)
      c.hole[at++] = i = pqn_next_missing(n, x + j * n, i);
  return memcpy(PQN_ALLOC(columns, 1), &c, sizeof c);
}

typedef struct {
  double mass, sum, squares;
} moments;

/* The moments of column i of z, on the rows that it shares with column j. */
static moments shared(const columns *c, size_t i, size_t j) {
  moments m = {c->mass[i], 0, c->size[i] > 0};
  const double *x = c->x + i * c->n, *z = c->z + i * c->n;
  const size_t *hole = c->hole + c->start[j], *end = c->hole + c->start[j + 1];
  if (c->weights) {
    for (; hole < end; hole++) {
      m.mass -= !isnan(x[*hole]) * c->weights[*hole];
      m.sum -= z[*hole] * c->root[*hole];
      m.squares -= z[*hole] * z[*hole];
    }
  } else {
    size_t seen = 0;
    for (; hole < end; hole++) {
      seen += isnan(x[*hole]) ? 0 : 1;
      m.sum -= z[*hole];
      m.squares -= z[*hole] * z[*hole];
    }
    m.mass -= (double)seen;
  }
  return m;
}

/* A pair's result by the definition, for when subtraction would lose digits. */
static double directly(const columns *c, size_t i, size_t j, bool standardize) {
  const double *x = c->x + i * c->n, *y = c->x + j * c->n;
  double mass = 0, mean_x = 0, mean_y = 0, xx = 0, yy = 0, xy = 0;
  size_t rows = 0;
  for (size_t t = 0; t < c->n; t++) {
    if (isnan(x[t]) || isnan(y[t])) continue;
    const double weight = pqn_row_weight(c->weights, t);
    const double dx = x[t] - mean_x, dy = y[t] - mean_y;
    rows++;
    mass += weight;
    mean_x += dx / (mass / weight);
    mean_y += dy / (mass / weight);
    xx += weight * dx * (x[t] - mean_x);
    yy += weight * dy * (y[t] - mean_y);
    xy += weight * dx * (y[t] - mean_y);
  }
  if (rows < 2) return NAN;
  return standardize ? xy / sqrt(xx) / sqrt(yy) : xy / mass;
}

static double pair_value(const columns *c, size_t i, size_t j, double cross,
                         bool standardize) {
  const moments a = shared(c, i, j), b = shared(c, j, i);
  if (!c->weights && a.mass < 2) return NAN;
  if (c->weights && a.mass <= LEAST_SHARED * c->mass[i])
    return directly(c, i, j, standardize);
  const double aa = a.squares - a.sum * a.sum / a.mass;
  const double bb = b.squares - b.sum * b.sum / a.mass;
  if (aa < LEAST_SHARED || bb < LEAST_SHARED)
    return directly(c, i, j, standardize);
  cross -= a.sum * b.sum / a.mass;
  return standardize ? cross / sqrt(aa * bb)
                     : cross / a.mass * (c->size[i] * c->size[j]);
}

static void report(const columns *c, size_t p, const double *gram,
                   const pqn_by_products *extra) {
  for (size_t j = 0; j < p; j++) {
    extra->mean[j] = c->mean[j];
    extra->sd[j] = c->size[j] / sqrt(c->mass[j]);
    extra->mass[j] = c->mass[j];
    for (size_t i = 0; i <= j; i++)
      extra->products[i + j * p] = extra->products[j + i * p] =
          gram[i + j * p] * c->size[i] * c->size[j];
  }
}

double pqn_pearson_entry(const pqn_pearson *c, size_t i, size_t j) {
  /* A constant column stands for an independent variable of variance 1. */
  if (c->size[i] == 0 || c->size[j] == 0) return i == j;
  const double cross = pqn_dot(c->n, c->z + i * c->n, c->z + j * c->n);
  if (c->standardize && c->start[c->p] == 0) return i == j ? 1 : cross;
  const double value = pair_value(c, pqn_min_size(i, j), pqn_max_size(i, j),
                                  cross, c->standardize);
  return c->standardize && i == j && !isnan(value) ? 1 : value;
}

double pqn_pearson_or_zero(const void *pearson, size_t i, size_t j) {
  const double value = pqn_pearson_entry(pearson, i, j);
  return isnan(value) ? 0 : value;
}

/* Turns a square of cross products above the diagonal, whose columns of z stay
 * in the cache, into results on both sides. */
static void finish_square(const columns *c, size_t top, size_t left,
                          double *out) {
  const size_t p = c->p;
  for (size_t j = left; j < pqn_min_size(left + SQUARE, p); j++)
    for (size_t i = top; i < pqn_min_size(top + SQUARE, j); i++)
      out[j + i * p] = out[i + j * p] =
          pair_value(c, i, j, out[i + j * p], c->standardize);
}

void pqn_covariance(size_t n, size_t p, const double *x, const double *weights,
                    bool standardize, int threads, double *out) {
  pqn_covariance_with(NULL, n, p, x, weights, standardize, threads, out);
}

void pqn_covariance_with(const pqn_by_products *extra, size_t n, size_t p,
                         const double *x, const double *weights,
                         bool standardize, int threads, double *out) {
  const void *mark = pqn_mark();
  const columns c = *pqn_pearson_new(n, p, x, weights, standardize, threads);
  const pqn_design z = {.rows = n, .columns = p, .values = c.z};
  /* In pieces, since even touching a huge result takes seconds without a poll.
   */
  for (size_t known = 0; known < p; known += PIECE)
    pqn_cross_products(&z, NULL, known, pqn_min_size(known + PIECE, p), NULL,
                       out, p, threads);
  if (extra) report(&c, p, out, extra);
  const bool finished = standardize && c.start[p] == 0;
  const double flops = SQUARE * (30 + 8 * (double)c.start[p] / (double)p);
  for (size_t left = 0; !finished && left < p; left += SQUARE, pqn_poll()) {
    PQN_PARALLEL_TASKS(pqn_team(threads, flops * (double)(left + SQUARE)))
    for (size_t top = 0; top <= left; top += SQUARE)
      finish_square(&c, top, left, out);
  }
  for (size_t j = 0; j < p; j++) {
    double *entry = out + j + j * p;
    *entry = pair_value(&c, j, j, *entry, standardize);
    if (standardize && !isnan(*entry)) *entry = 1;
  }
  pqn_release(mark);
}

double pqn_asymmetry(size_t p, const double *a, const double *scale,
                     size_t *where) {
  double worst = 0, *rows = PQN_ALLOC(double, STRIP *p);
  for (size_t left = 0; left < p; left += STRIP) {
    const size_t end = pqn_min_size(left + STRIP, p);
    pqn_transpose(end, end - left, a + left, p, rows, end);
    for (size_t j = left; j < end; j++) {
      const double *column = a + j * p, *row = rows + (j - left) * end;
      if (memcmp(column, row, j * sizeof *row) == 0) continue;
      for (size_t i = 0; i < j; i++) {
        const double difference = fabs(column[i] - row[i]);
        if (!(difference > worst * scale[i] * scale[j])) continue;
        worst = difference / scale[i] / scale[j];
        *where = i + j * p;
      }
    }
    pqn_poll();
  }
  return worst;
}

void pqn_symmetrise(size_t p, const double *a, double *out) {
  for (size_t left = 0; left < p; left += STRIP) {
    const size_t end = pqn_min_size(left + STRIP, p);
    pqn_transpose(p, end - left, a + left, p, out + left * p, p);
    for (size_t t = left * p; t < end * p; t++) out[t] = out[t] / 2 + a[t] / 2;
    pqn_poll();
  }
}
