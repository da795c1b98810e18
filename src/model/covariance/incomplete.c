/* Given a row's observed cells, its missing cells m are normal with precision
 * K[m, m] and mean -solve(K[m, m]) K[m, ] z. So each pattern of missing cells
 * costs one Cholesky factorisation, as large as the number of missing cells.
 * The factorisation is this file's own, since it runs inside threads and passes
 * over zeros. */
#include "model/covariance/incomplete.h"

#include <math.h>

#include "linalg/cross_products.h"
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/covariance/tuning.h"

typedef struct {
  int *missing, *list;
  double *factor;      /* L, with the transpose of its inverse below it */
  double *row;         /* z */
  double *u, *weights; /* one for each missing cell */
  double *spread;      /* p x p, lower: the weighted conditional covariances */
} shard;

struct pqn_incomplete {
  size_t n, p, patterns;
  const double *x, *weights;
  size_t *first; /* patterns + 1: where each pattern's rows start */
  double *work;  /* of each pattern, in operations */
  int threads;
  shard shard[SHARDS];
  double *filled; /* n x p: z, completed by its conditional means */
};

/* What a pass over the rows reads. */
typedef struct {
  const pqn_incomplete *rows;
  const double *k, *mean;
} pass;

static size_t list_missing(const pqn_incomplete *rows, size_t i, int *out) {
  size_t count = 0;
  for (size_t j = 0; j < rows->p; j++)
    if (isnan(rows->x[i + j * rows->n])) out[count++] = (int)j;
  return count;
}

static bool same_pattern(const pqn_incomplete *rows, size_t a, size_t b) {
  for (size_t at = 0; at < rows->n * rows->p; at += rows->n)
    if (!isnan(rows->x[a + at]) != !isnan(rows->x[b + at])) return false;
  return true;
}

pqn_incomplete *pqn_incomplete_new(size_t n, size_t p, const double *x,
                                   const double *weights, int threads) {
  pqn_incomplete *rows = PQN_ALLOC(pqn_incomplete, 1);
  *rows = (pqn_incomplete){.n = n,
                           .p = p,
                           .x = x,
                           .weights = weights,
                           .first = PQN_ALLOC(size_t, n + 1),
                           .work = PQN_ALLOC(double, n),
                           .threads = threads};
  int *missing = PQN_ALLOC(int, p);
  size_t most = 0;
  for (size_t i = 0, end; i < n; i = end) {
    for (end = i + 1; end < n && same_pattern(rows, i, end);) end++;
    const size_t m = list_missing(rows, i, missing);
    most = pqn_max_size(most, m);
    rows->work[rows->patterns] = (double)(m * m) * (double)(m + 100) +
                                 (double)(end - i) * (double)(p * (m + 20));
    rows->first[rows->patterns++] = i;
  }
  rows->first[rows->patterns] = n;
  for (shard *h = rows->shard; h < rows->shard + SHARDS; h++)
    *h = (shard){.missing = PQN_ALLOC(int, p),
                 .list = PQN_ALLOC(int, most),
                 .factor = PQN_ALLOC(double, 2 * most * most),
                 .row = PQN_ALLOC(double, p + 1),
                 .u = PQN_ALLOC(double, most),
                 .weights = PQN_ALLOC(double, most)};
  return rows;
}

/* h->row = the sum over columns t in [from, to) of the factor, of `count` of
 * their entries from row `top`, times their entry in row `pivot`. */
static void combine(const shard *h, size_t m, size_t from, size_t to,
                    size_t pivot, size_t top, size_t count) {
  size_t used = 0;
  for (size_t t = from; t < to; t++) {
    h->list[used] = (int)t;
    h->weights[used] = h->factor[pivot + t * 2 * m];
    used += h->weights[used] != 0;
  }
  pqn_combine(count, h->factor + top, 2 * m, h->list, used, h->weights, h->row);
}

/* Factorises K[m, m], and returns its log determinant. An identity matrix that
 * is stacked below it, and eliminated with it, becomes the inverse of L'. */
static double factorise(const pass *s, const shard *h, size_t m) {
  double logdet = 0;
  for (size_t j = 0; j < m; j++) {
    const double *k = s->k + (size_t)h->missing[j] * s->rows->p;
    double *column = h->factor + j * 2 * m;
    combine(h, m, 0, j, j, j, m);
    const double pivot = k[h->missing[j]] - h->row[0];
    if (!(pivot > 0)) return NAN;
    logdet += log(pivot);
    const double scale = 1 / sqrt(pivot);
    for (size_t i = j; i < m; i++)
      column[i] = (k[h->missing[i]] - h->row[i - j]) * scale;
    pqn_scale(j, -scale, h->row + m - j, column + m);
    pqn_fill(m - j, 0, column + m + j);
    column[m + j] = scale;
  }
  return logdet;
}

/* Puts the conditional means in the missing cells of row i. */
static void fill_row(const pass *s, const shard *h, size_t m, size_t i) {
  const pqn_incomplete *rows = s->rows;
  const size_t n = rows->n, p = rows->p;
  for (size_t j = 0; j < p; j++) h->row[j] = rows->x[i + j * n] - s->mean[j];
  for (size_t t = 0; t < m; t++) h->row[h->missing[t]] = 0;
  pqn_columns_dot(p, s->k, p, h->missing, m, h->row, h->u);
  for (size_t t = 0; t < m; t++) {
    const double *column = h->factor + t * 2 * m;
    const double solved = h->u[t] /= column[t];
    for (size_t r = t + 1; r < m; r++) h->u[r] -= solved * column[r];
  }
  for (size_t j = 0; j < p; j++) rows->filled[i + j * n] = h->row[j];
  pqn_fill(m, 0, h->row);
  pqn_columns_add(m, h->factor + m, 2 * m, NULL, m, h->u, h->row);
  for (size_t t = 0; t < m; t++)
    rows->filled[i + (size_t)h->missing[t] * n] = -h->row[t];
}

static void add_spread(const shard *h, size_t m, size_t p, double weight) {
  for (size_t j = 0; j < m; j++) {
    double *column = h->spread + (size_t)h->missing[j] * p;
    combine(h, m, j, m, m + j, m + j, m - j);
    for (size_t i = j; i < m; i++)
      column[h->missing[i]] += weight * h->row[i - j];
  }
}

/* Returns the pattern's weight times the log determinant of K[m, m]. */
static double visit_pattern(const pass *s, const shard *h, size_t pattern) {
  const pqn_incomplete *rows = s->rows;
  const size_t first = rows->first[pattern], end = rows->first[pattern + 1];
  const size_t m = list_missing(rows, first, h->missing);
  const double logdet = factorise(s, h, m);
  if (isnan(logdet)) return NAN;
  double weight = 0;
  for (size_t i = first; i < end; i++) {
    weight += rows->weights[i];
    fill_row(s, h, m, i);
  }
  add_spread(h, m, rows->p, weight);
  return weight * logdet;
}

static double visit_patterns(const pass *s) {
  const pqn_incomplete *rows = s->rows;
  double sums[SHARDS] = {0};
  for (size_t from = 0, to; from < rows->patterns; from = to) {
    double work = 0;
    for (to = from; to < rows->patterns &&
                    (work < 4 * FLOPS_PER_POLL || to % SHARDS != 0);)
      work += rows->work[to++];
    const int team = pqn_team(rows->threads, work);
    PQN_PARALLEL_FOR(team)
    for (size_t h = 0; h < SHARDS; h++) {
      double sum = 0;
      for (size_t pattern = from + h; pattern < to; pattern += SHARDS)
        sum += visit_pattern(s, rows->shard + h, pattern);
      sums[h] += sum;
    }
    pqn_poll();
  }
  return pqn_sum(SHARDS, sums);
}

double pqn_incomplete_expect(pqn_incomplete *rows, const double *k,
                             double *mean, double *cov) {
  const size_t n = rows->n, p = rows->p;
  if (!rows->filled) rows->filled = PQN_ALLOC(double, n *p);
  for (shard *h = rows->shard; h < rows->shard + SHARDS; h++) {
    if (!h->spread) h->spread = PQN_ALLOC(double, p *p);
    pqn_fill(p * p, 0, h->spread);
  }
  const double logdets = visit_patterns(&(pass){rows, k, mean});
  if (isnan(logdets)) return NAN;
  const pqn_design z = {.rows = n, .columns = p, .values = rows->filled};
  pqn_cross_products(&z, NULL, 0, p, rows->weights, cov, p, rows->threads);
  const double squares = pqn_dot(p * p, cov, k);
  double *shift = rows->shard->row;
  pqn_columns_dot(n, rows->filled, n, NULL, p, rows->weights, shift);
  for (size_t j = 0; j < p; j++) {
    mean[j] += shift[j];
    for (size_t i = j; i < p; i++) {
      double entry = cov[i + j * p] - shift[i] * shift[j];
      for (size_t h = 0; h < SHARDS; h++)
        entry += rows->shard[h].spread[i + j * p];
      cov[i + j * p] = cov[j + i * p] = entry;
    }
  }
  return squares + logdets;
}

void pqn_incomplete_fill(pqn_incomplete *rows, const double *k, double *filled,
                         double *cov) {
  rows->filled = filled;
  if (isnan(pqn_incomplete_expect(rows, k, pqn_zeros(rows->p), cov)))
    pqn_fail("The precision matrix is not positive definite.");
}
