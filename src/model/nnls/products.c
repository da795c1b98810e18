/* Products with the scaled matrix of a least squares problem. */
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "model/nnls/system.h"
#include "model/nnls/tuning.h"

static size_t chosen(const int *columns, size_t i) {
  return columns ? (size_t)columns[i] : i;
}

static bool exceeds_cache(const pqn_design *x) {
  return pqn_design_is_sparse(x) && pqn_design_entries(x) > CACHED_ENTRIES;
}

/* The i-th of k chosen columns. It also asks for the memory of a later one,
 * which the processor cannot foresee when columns are skipped. */
static pqn_column fetch(const pqn_design *x, const int *columns, size_t i,
                        size_t k) {
  if (i + COLUMNS_AHEAD < k) {
    const pqn_column later =
        pqn_design_column(x, chosen(columns, i + COLUMNS_AHEAD));
    const size_t count = pqn_min_size(later.count, ENTRIES_AHEAD);
    for (size_t e = 0; e < count; e += 8) {
      __builtin_prefetch(later.values + e, 0, 2);
      if (e % 16 == 0) __builtin_prefetch(later.rows + e, 0, 2);
    }
  }
  return pqn_design_column(x, chosen(columns, i));
}

/* These two are as in design.h. */

static void design_add(const pqn_design *x, const int *columns, size_t k,
                       const double *b, double *out, int threads) {
  if (!exceeds_cache(x)) {
    pqn_design_add(x, columns, k, b, out, threads);
    return;
  }
  /* Only columns that will be used are worth fetching. */
  int used[FETCHED_BATCH] = {0};
  double weights[FETCHED_BATCH] = {0};
  for (size_t i = 0; i < k;) {
    size_t count = 0;
    for (; i < k && count < FETCHED_BATCH; i++) {
      used[count] = (int)chosen(columns, i);
      weights[count] = b[i];
      count += b[i] != 0;
    }
    for (size_t j = 0; j < count; j++)
      pqn_column_add(fetch(x, used, j, count), weights[j], out);
  }
}

static void design_cross(const pqn_design *x, const int *columns, size_t k,
                         const double *v, double *out, int threads) {
  if (!exceeds_cache(x)) {
    pqn_design_cross(x, columns, k, v, out, threads);
    return;
  }
  const double share = (double)k / (double)x->columns;
  const int team = pqn_team(threads, 2 * share * (double)pqn_design_entries(x));
  PQN_PARALLEL_FOR(team)
  for (size_t i = 0; i < k; i++)
    out[i] = pqn_column_dot(fetch(x, columns, i, k), v);
}

void pqn_nnls_add(const pqn_nnls_system *s, const int *columns, size_t k,
                  double a, const double *v, double *out, double *scratch,
                  int threads) {
  for (size_t i = 0; i < k; i++)
    scratch[i] = a * v[i] * s->scale[chosen(columns, i)];
  design_add(&s->x, columns, k, scratch, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[s->n + j] += a * v[i] * s->damping[j];
  }
}

void pqn_nnls_cross(const pqn_nnls_system *s, const int *columns, size_t k,
                    double a, const double *v, double *out, int threads) {
  design_cross(&s->x, columns, k, v, out, threads);
  for (size_t i = 0; i < k; i++) out[i] *= a * s->scale[chosen(columns, i)];
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[i] += a * s->damping[j] * v[s->n + j];
  }
}

void pqn_nnls_gram_add(const pqn_nnls_system *s, const int *columns, size_t k,
                       const double *v, double *out, int threads) {
  design_add(&s->gram, columns, k, v, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[j] += s->damping[j] * s->damping[j] * v[i];
  }
}
