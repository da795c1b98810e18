/* Products with a dense or sparse design matrix. */
#include "linalg/design.h"

#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

/* A block of rows stays in cache; a batch of columns is one kernel call. */
enum { ROW_BLOCK = 2048, BATCH = 32 };

/* More entries of a sparse matrix than this, at 12 bytes each, do not stay in
 * cache. Asking for them ahead then halves the time of a product. */
enum { CACHED_ENTRIES = 1000000 };
/* How far ahead covers the wait for memory; how much of a long column to ask
 * for before the processor takes over; and a batch that is long beside both. */
enum { COLUMNS_AHEAD = 4, ENTRIES_AHEAD = 256, FETCHED_BATCH = 512 };

static int chosen(const int *columns, size_t j) {
  return columns ? columns[j] : (int)j;
}

static double flops(const pqn_design *x, size_t k) {
  return 2.0 * (double)k * (double)pqn_design_entries(x) /
         (double)pqn_max_size(x->columns, 1);
}

double pqn_column_dot(pqn_column column, const double *v) {
  if (!column.rows) return pqn_dot(column.count, column.values, v);
  double a = 0, b = 0, c = 0, d = 0;
  size_t i = 0;
  for (; i + 4 <= column.count; i += 4) {
    a += column.values[i] * v[column.rows[i]];
    b += column.values[i + 1] * v[column.rows[i + 1]];
    c += column.values[i + 2] * v[column.rows[i + 2]];
    d += column.values[i + 3] * v[column.rows[i + 3]];
  }
  for (; i < column.count; i++) a += column.values[i] * v[column.rows[i]];
  return (a + b) + (c + d);
}

void pqn_column_add(pqn_column column, double a, double *out) {
  if (!column.rows) {
    pqn_add_scaled(column.count, out, a, column.values, out);
    return;
  }
  for (size_t i = 0; i < column.count; i++)
    out[column.rows[i]] += a * column.values[i];
}

static bool exceeds_cache(const pqn_design *x) {
  return pqn_design_is_sparse(x) && pqn_design_entries(x) > CACHED_ENTRIES;
}

/* The jth of k chosen columns. It also asks for the memory of a later one,
 * which the processor cannot foresee when columns are skipped. */
static pqn_column fetch(const pqn_design *x, const int *columns, size_t j,
                        size_t k) {
  if (j + COLUMNS_AHEAD < k) {
    const pqn_column later =
        pqn_design_column(x, (size_t)chosen(columns, j + COLUMNS_AHEAD));
    const size_t count = pqn_min_size(later.count, ENTRIES_AHEAD);
    for (size_t e = 0; e < count; e += 8) {
      __builtin_prefetch(later.values + e, 0, 2);
      if (e % 16 == 0) __builtin_prefetch(later.rows + e, 0, 2);
    }
  }
  return pqn_design_column(x, (size_t)chosen(columns, j));
}

/* Only columns that will be used are worth fetching. */
static void add_fetched(const pqn_design *x, const int *columns, size_t k,
                        const double *b, double *out) {
  int used[FETCHED_BATCH] = {0};
  double weights[FETCHED_BATCH] = {0};
  for (size_t j = 0; j < k;) {
    size_t count = 0;
    for (; j < k && count < FETCHED_BATCH; j++) {
      used[count] = chosen(columns, j);
      weights[count] = b[j];
      count += b[j] != 0;
    }
    for (size_t t = 0; t < count; t++)
      pqn_column_add(fetch(x, used, t, count), weights[t], out);
  }
}

static void add_dense_rows(const pqn_design *x, size_t first,
                           const int *columns, size_t k, const double *b,
                           double *out) {
  const size_t rows = pqn_min_size(ROW_BLOCK, x->rows - first);
  int batch[BATCH];
  double weights[BATCH];
  for (size_t j = 0; j < k;) {
    size_t count = 0;
    for (; j < k && count < BATCH; j++) {
      batch[count] = chosen(columns, j);
      weights[count] = b[j];
      count += b[j] != 0;
    }
    pqn_columns_add(rows, x->values + first, x->rows, batch, count, weights,
                    out + first);
  }
}

void pqn_design_add(const pqn_design *x, const int *columns, size_t k,
                    const double *b, double *out, int threads) {
  if (exceeds_cache(x)) {
    add_fetched(x, columns, k, b, out);
    return;
  }
  if (pqn_design_is_sparse(x)) {
    for (size_t j = 0; j < k; j++)
      if (b[j] != 0)
        pqn_column_add(pqn_design_column(x, (size_t)chosen(columns, j)), b[j],
                       out);
    return;
  }
  const int team = x->rows > ROW_BLOCK ? pqn_team(threads, flops(x, k)) : 1;
  if (team == 1) {
    for (size_t first = 0; first < x->rows; first += ROW_BLOCK)
      add_dense_rows(x, first, columns, k, b, out);
    return;
  }
  PQN_PARALLEL_FOR(team)
  for (size_t first = 0; first < x->rows; first += ROW_BLOCK)
    add_dense_rows(x, first, columns, k, b, out);
}

static void cross_batch(const pqn_design *x, const int *columns, size_t first,
                        size_t k, const double *v, double *out) {
  const size_t count = pqn_min_size(BATCH, k - first);
  if (exceeds_cache(x)) {
    for (size_t j = first; j < first + count; j++)
      out[j] = pqn_column_dot(fetch(x, columns, j, k), v);
  } else if (pqn_design_is_sparse(x)) {
    for (size_t j = first; j < first + count; j++)
      out[j] =
          pqn_column_dot(pqn_design_column(x, (size_t)chosen(columns, j)), v);
  } else if (columns) {
    pqn_columns_dot(x->rows, x->values, x->rows, columns + first, count, v,
                    out + first);
  } else {
    pqn_columns_dot(x->rows, x->values + first * x->rows, x->rows, NULL, count,
                    v, out + first);
  }
}

void pqn_design_cross(const pqn_design *x, const int *columns, size_t k,
                      const double *v, double *out, int threads) {
  const int team = k > BATCH ? pqn_team(threads, flops(x, k)) : 1;
  if (team == 1) {
    for (size_t first = 0; first < k; first += BATCH)
      cross_batch(x, columns, first, k, v, out);
    return;
  }
  PQN_PARALLEL_FOR(team)
  for (size_t first = 0; first < k; first += BATCH)
    cross_batch(x, columns, first, k, v, out);
}

pqn_design pqn_design_select(const pqn_design *x, const int *columns,
                             size_t k) {
  const bool sparse = pqn_design_is_sparse(x);
  size_t entries = 0, filled = 0;
  for (size_t j = 0; j < k; j++)
    entries += pqn_design_column(x, (size_t)chosen(columns, j)).count;
  double *values = PQN_ALLOC(double, entries);
  int *index = sparse ? PQN_ALLOC(int, entries) : NULL;
  int *start = sparse ? PQN_ALLOC_ZEROS(int, k + 1) : NULL;
  for (size_t j = 0; j < k; j++) {
    const pqn_column c = pqn_design_column(x, (size_t)chosen(columns, j));
    pqn_copy(c.count, c.values, values + filled);
    if (sparse) {
      memcpy(index + filled, c.rows, c.count * sizeof *index);
      start[j + 1] = (int)(filled + c.count);
    }
    filled += c.count;
  }
  return (pqn_design){x->rows, k, values, index, start};
}

static pqn_design transpose_sparse(const pqn_design *x) {
  const size_t entries = pqn_design_entries(x);
  double *values = PQN_ALLOC(double, entries);
  int *index = PQN_ALLOC(int, entries);
  /* Counts go two places ahead, so that filling leaves the offsets in place. */
  int *start =
      memset(PQN_ALLOC(int, x->rows + 2), 0, (x->rows + 2) * sizeof(int));
  for (size_t e = 0; e < entries; e++) start[(size_t)x->row_index[e] + 2]++;
  for (size_t i = 0; i < x->rows; i++) start[i + 2] += start[i + 1];
  for (size_t j = 0; j < x->columns; j++)
    for (int e = x->column_start[j]; e < x->column_start[j + 1]; e++) {
      const int to = start[x->row_index[e] + 1]++;
      index[to] = (int)j;
      values[to] = x->values[e];
    }
  return (pqn_design){x->columns, x->rows, values, index, start};
}

pqn_design pqn_design_transpose(const pqn_design *x) {
  if (pqn_design_is_sparse(x)) return transpose_sparse(x);
  double *values = PQN_ALLOC(double, pqn_design_entries(x));
  for (size_t left = 0; left < x->columns; left += BATCH)
    for (size_t i = 0; i < x->rows; i++)
      for (size_t j = left; j < pqn_min_size(left + BATCH, x->columns); j++)
        values[j + i * x->columns] = x->values[i + j * x->rows];
  return (pqn_design){x->columns, x->rows, values, NULL, NULL};
}
