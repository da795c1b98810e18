/* The log determinant of a large precision matrix, by an incomplete Cholesky
 * factorisation.
 *
 * A few stray edges for each variable give the exact factor a dense core of a
 * fixed share of all the variables. But nearly all of its entries are tiny.
 * This left-looking factorisation drops the entries and the products below a
 * threshold. Its factor is that of K + E. The log determinant is off by about
 * the trace of E times the inverse, and where E is not zero, that inverse is as
 * small. So the error goes by the square of the threshold. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/precision.h"
#include "model/ggm/tuning.h"

/* An entry of the factor, which is scaled to that of a unit diagonal. */
typedef struct entry {
  double value;
  const struct entry *next; /* in its row */
  int row, column;
} entry;

typedef struct {
  pqn_ggm_columns k;
  double drop, work;
  double *scale;
  const entry **column, **row; /* the first of each */
  size_t *count;
  double *total; /* each column's absolute sum */
  double *lost;  /* each row's absolute sum in E */
  entry *spare;
  size_t spares;
  double *sum; /* the column in hand, which has `sums` rows */
  int *summed;
  bool *seen;
  size_t sums;
} factor;

static void add(factor *f, int i, double value) {
  f->sum[i] += value;
  f->summed[f->sums] = i;
  f->sums += !f->seen[i];
  f->seen[i] = true;
}

/* Sums column j below the diagonal, and returns its pivot. */
static double gather(factor *f, size_t j) {
  double pivot = 1;
  for (size_t q = f->k.start[j] + 1; q < f->k.start[j + 1]; q++) {
    const int i = f->k.row[q];
    if ((size_t)i > j) add(f, i, f->k.value[q] * f->scale[i] * f->scale[j]);
  }
  for (const entry *own = f->row[j]; own; own = own->next) {
    const entry *e = f->column[own->column], *const first = e;
    const entry *const end = e + f->count[own->column];
    const double size = fabs(own->value);
    double left = f->total[own->column];
    pivot -= size * size;
    for (; e < end && fabs(e->value) * size >= f->drop; e++) {
      left -= fabs(e->value);
      if ((size_t)e->row > j) add(f, e->row, -e->value * own->value);
    }
    if (e < end) f->lost[j] += size * left;
    f->work += (double)(e - first) + 4;
  }
  return pivot;
}

static int by_falling_size(const void *a, const void *b) {
  const entry *x = a, *y = b;
  if (fabs(x->value) != fabs(y->value))
    return fabs(x->value) > fabs(y->value) ? -1 : 1;
  return x->row - y->row;
}

static void store(factor *f, size_t j, double pivot) {
  const double unit = 1 / sqrt(pivot);
  size_t count = 0;
  if (f->sums >= f->spares) {
    f->spares = 16 * f->sums + 65536;
    f->spare = PQN_ALLOC(entry, f->spares);
  }
  entry *column = f->spare;
  for (size_t e = 0; e < f->sums; e++) {
    const int i = f->summed[e];
    const double size = fabs(f->sum[i]);
    if (size >= f->drop) {
      column[count++] = (entry){f->sum[i] * unit, f->row[i], i, (int)j};
      f->total[j] += size * unit;
    } else {
      f->lost[i] += size;
      f->lost[j] += size;
    }
    f->sum[i] = 0;
    f->seen[i] = false;
  }
  if (count > 1) qsort(column, count, sizeof *column, by_falling_size);
  for (size_t e = 0; e < count; e++) f->row[column[e].row] = column + e;
  f->column[j] = column;
  f->count[j] = count;
  f->spare += count;
  f->spares -= count;
  f->work += 20 * (double)count;
  f->sums = 0;
}

/* Returns the log determinant of K + E, and sets `distance` to a bound on the
 * norm of E. Returns NaN if a pivot is not positive, and Inf if that would be
 * more work than the exact factor. */
static double factorise(const pqn_ggm_precision *k, double drop,
                        double *distance) {
  const size_t p = k->p;
  const double most = pow((double)p, 3) / EXACT_SPEED + 1000 * (double)p;
  factor f = {.k = pqn_ggm_both_triangles(k),
              .drop = drop,
              .scale = PQN_ALLOC(double, p),
              .column = PQN_ALLOC(const entry *, p),
              .row = PQN_ALLOC_ZEROS(const entry *, p),
              .count = PQN_ALLOC(size_t, p),
              .total = pqn_zeros(p),
              .lost = pqn_zeros(p),
              .sum = pqn_zeros(p),
              .summed = PQN_ALLOC(int, p + 1),
              .seen = PQN_ALLOC_ZEROS(bool, p)};
  double logdet = 0, polled = 0;
  for (size_t j = 0; j < p; j++) f.scale[j] = 1 / sqrt(k->diagonal[j]);
  for (size_t j = 0; j < p; j++) {
    const double pivot = gather(&f, j);
    if (!(pivot > 0 && k->diagonal[j] > 0)) return NAN;
    logdet += log(pivot * k->diagonal[j]);
    store(&f, j, pivot);
    if (f.work > most) return INFINITY;
    if (f.work < polled + 1e6) continue;
    polled = f.work;
    pqn_poll();
  }
  *distance = pqn_max_abs(p, f.lost) * pqn_max_abs(p, k->diagonal);
  return logdet;
}

/* Dropping may be what fails a pivot, so a smaller threshold is tried too. */
double pqn_ggm_logdet_within(const pqn_ggm_precision *k, double distance,
                             int threads, pqn_routes *routes) {
  if (!pqn_take_route(routes, "incomplete_logdet", k->p >= LARGE_SIZE))
    return pqn_ggm_exact_logdet(k, threads);
  double logdet = NAN;
  for (int tries = 0; tries < 3 && !isinf(logdet); tries++) {
    const void *mark = pqn_mark();
    double found = INFINITY;
    logdet = factorise(k, FACTOR_DROP * pow(0.01, tries), &found);
    pqn_release(mark);
    if (isfinite(logdet) && found < distance) return logdet;
  }
  return isnan(logdet) ? NAN : pqn_ggm_exact_logdet(k, threads);
}

double pqn_ggm_logdet(const pqn_ggm_precision *k, int threads,
                      pqn_routes *routes) {
  return pqn_ggm_logdet_within(k, INFINITY, threads, routes);
}
