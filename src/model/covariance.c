/* Pearson's correlations and covariances, from the rows that each pair has in
 * common. With missing values set to the column's mean, one Gram matrix has the
 * cross products of all pairs. A pair's sums and sums of squares are then the
 * column's, less the terms of the rows that the other column lacks. */
#include "model/covariance.h"

#include <math.h>
#include <string.h>

#include "linalg/cross_products.h"
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm_vector.h"

enum { STRIP = 16, PIECE = 192 };

typedef struct {
  size_t n;
  double *z;     /* centred columns of unit length, or zero if constant */
  double *size;  /* each column's length before that */
  size_t *start; /* of each column's missing rows, in `hole` */
  size_t *hole;
  const double *x;
} columns;

/* Returns the length of the centred column. Subtracting an observed value first
 * leaves a constant column exactly zero. */
static double centre(size_t n, const double *x, double *z) {
  double origin = NAN, sum = 0, seen = 0;
  for (size_t i = 0; i < n && isnan(origin); i++) origin = x[i];
  for (size_t i = 0; i < n; i++) {
    sum += isnan(x[i]) ? 0 : x[i] - origin;
    seen += !isnan(x[i]);
  }
  const double mean = sum / seen;
  for (size_t i = 0; i < n; i++) z[i] = isnan(x[i]) ? 0 : x[i] - origin - mean;
  const double size = pqn_norm(n, z);
  if (size > 0) pqn_scale(n, 1 / size, z, z);
  return size;
}

static columns prepare(size_t n, size_t p, const double *x) {
  columns c = {.n = n,
               .z = PQN_ALLOC(double, n *p),
               .size = PQN_ALLOC(double, p),
               .start = PQN_ALLOC(size_t, p + 1),
               .x = x};
  size_t holes = 0;
  for (size_t t = 0; t < n * p; t++) holes += isnan(x[t]) != 0;
  c.hole = PQN_ALLOC(size_t, holes);
  c.start[0] = 0;
  for (size_t j = 0; j < p; j++) {
    c.size[j] = centre(n, x + j * n, c.z + j * n);
    c.start[j + 1] = c.start[j];
    for (size_t i = 0; holes > 0 && i < n; i++)
      if (isnan(x[i + j * n])) c.hole[c.start[j + 1]++] = i;
    pqn_poll();
  }
  return c;
}

typedef struct {
  double count, sum, squares;
} moments;

/* The moments of column i of z, on the rows that it shares with column j. */
static moments shared(const columns *c, size_t i, size_t j) {
  moments m = {(double)(c->n - (c->start[i + 1] - c->start[i])), 0,
               c->size[i] > 0};
  for (size_t t = c->start[j]; t < c->start[j + 1]; t++) {
    const size_t at = c->hole[t] + i * c->n;
    m.count -= !isnan(c->x[at]);
    m.sum -= c->z[at];
    m.squares -= c->z[at] * c->z[at];
  }
  return m;
}

/* A pair's result by the definition, for when subtraction would lose digits. */
static double directly(const columns *c, size_t i, size_t j, bool standardize) {
  const double *x = c->x + i * c->n, *y = c->x + j * c->n;
  double count = 0, mean_x = 0, mean_y = 0, xx = 0, yy = 0, xy = 0;
  for (size_t t = 0; t < c->n; t++) {
    if (isnan(x[t]) || isnan(y[t])) continue;
    const double dx = x[t] - mean_x, dy = y[t] - mean_y;
    mean_x += dx / ++count;
    mean_y += dy / count;
    xx += dx * (x[t] - mean_x);
    yy += dy * (y[t] - mean_y);
    xy += dx * (y[t] - mean_y);
  }
  return standardize ? xy / sqrt(xx) / sqrt(yy) : xy / count;
}

static double pair_value(const columns *c, size_t i, size_t j, double cross,
                         bool standardize) {
  const moments a = shared(c, i, j), b = shared(c, j, i);
  if (a.count < 2) return NAN;
  const double aa = a.squares - a.sum * a.sum / a.count;
  const double bb = b.squares - b.sum * b.sum / a.count;
  if (aa < 1e-3 || bb < 1e-3) return directly(c, i, j, standardize);
  cross -= a.sum * b.sum / a.count;
  return standardize ? cross / sqrt(aa * bb)
                     : cross / a.count * (c->size[i] * c->size[j]);
}

void pqn_covariance(size_t n, size_t p, const double *x, bool standardize,
                    int threads, double *out) {
  const void *mark = pqn_mark();
  const columns c = prepare(n, p, x);
  const pqn_design z = {.rows = n, .columns = p, .values = c.z};
  /* In pieces, since even touching a huge result takes seconds without a poll.
   */
  for (size_t known = 0; known < p; known += PIECE)
    pqn_cross_products(&z, NULL, known, pqn_min_size(known + PIECE, p), NULL,
                       out, p, threads);
  const bool finished = standardize && c.start[p] == 0;
  for (size_t j = 0; j < p; j++) {
    const size_t first = finished ? j : 0;
    const int team =
        pqn_team(threads, (double)(j + 1 - first) *
                              (30 + 8 * (double)c.start[p] / (double)p));
    PQN_PARALLEL_FOR(team)
    for (size_t i = first; i <= j; i++)
      out[j + i * p] = out[i + j * p] =
          pair_value(&c, i, j, out[i + j * p], standardize);
    if (standardize && !isnan(out[j + j * p])) out[j + j * p] = 1;
    pqn_poll();
  }
  pqn_release(mark);
}

double pqn_asymmetry(size_t p, const double *a, const double *scale,
                     size_t *where) {
  double worst = 0, *rows = PQN_ALLOC(double, STRIP *p);
  for (size_t left = 0; left < p; left += STRIP) {
    const size_t end = pqn_min_size(left + STRIP, p);
    pqn_ggm_transpose(end, end - left, a + left, p, rows, end);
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
    pqn_ggm_transpose(p, end - left, a + left, p, out + left * p, p);
    for (size_t t = left * p; t < end * p; t++) out[t] = out[t] / 2 + a[t] / 2;
    pqn_poll();
  }
}
