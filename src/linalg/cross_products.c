/* X' diag(w) X on chosen columns. BLAS would need a gathered, weighted copy of
 * them; here the weights go onto three columns at a time, in cache. */
#include "linalg/cross_products.h"

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"

#define PQN_KERNEL_FILE "linalg/cross_products_kernels.h"
#include "linalg/each_isa.h"

enum { ROW_BLOCK = 768, TILE_ROWS = 4, TILE_COLUMNS = 3, PANEL = 384 };
/* A sparse transpose costs about so many passes; and a mirror image is written
 * so many rows at a time. */
enum { TRANSPOSE_PASSES = 12, MIRROR = 16 };

typedef struct {
  const pqn_design *x;
  const int *columns;
  const double *weights;
  double *out;
  size_t k, ld;
} request;

static pqn_column chosen(const request *r, size_t j) {
  return pqn_design_column(r->x, r->columns ? (size_t)r->columns[j] : j);
}

/* Adds one block of rows to the upper triangle of three columns from `left`.
 * A tile that overhangs repeats the last column, and drops those sums. */
static void add_strip(const request *r, size_t first_row, size_t left) {
  const size_t n = pqn_min_size(ROW_BLOCK, r->x->rows - first_row);
  const size_t right = pqn_min_size(left + TILE_COLUMNS, r->k);
  double weighted[TILE_COLUMNS][ROW_BLOCK] __attribute__((aligned(64)));
  double sums[TILE_ROWS * TILE_COLUMNS];
  const double *a[TILE_ROWS], *b[TILE_COLUMNS];
  for (size_t j = 0; j < TILE_COLUMNS; j++) {
    b[j] = chosen(r, pqn_min_size(left + j, right - 1)).values + first_row;
    if (!r->weights) continue;
    pqn_multiply(n, b[j], r->weights + first_row, weighted[j]);
    b[j] = weighted[j];
  }
  for (size_t j = left; first_row == 0 && j < right; j++)
    pqn_fill(j + 1, 0, r->out + j * r->ld);
  for (size_t top = 0; top < right; top += TILE_ROWS) {
    for (size_t i = 0; i < TILE_ROWS; i++)
      a[i] = chosen(r, pqn_min_size(top + i, right - 1)).values + first_row;
    PQN_DISPATCH(tile)(n, a, b, sums);
    for (size_t j = left; j < right; j++)
      for (size_t i = top; i < pqn_min_size(top + TILE_ROWS, j + 1); i++)
        r->out[i + j * r->ld] += sums[TILE_COLUMNS * (i - top) + j - left];
  }
}

static void dense_products(const request *r, size_t known, int threads) {
  for (size_t row = 0; row == 0 || row < r->x->rows; row += ROW_BLOCK)
    for (size_t first = known; first < r->k; first += PANEL) {
      const size_t end = pqn_min_size(first + PANEL, r->k);
      const size_t rows = pqn_min_size(ROW_BLOCK, r->x->rows - row);
      const int team = pqn_team(threads, (double)(rows * (end - first) * end));
      pqn_poll();
      PQN_PARALLEL_TASKS(team)
      for (size_t left = first; left < end; left += TILE_COLUMNS)
        add_strip(r, row, left);
    }
}

static void sparse_products(const request *r, size_t known) {
  const void *mark = pqn_mark();
  double *spread = pqn_zeros(r->x->rows);
  for (size_t j = known; j < r->k; j++) {
    const pqn_column c = chosen(r, j);
    for (size_t e = 0; e < c.count; e++)
      spread[c.rows[e]] =
          c.values[e] * (r->weights ? r->weights[c.rows[e]] : 1);
    for (size_t i = 0; i <= j; i++)
      r->out[i + j * r->ld] = pqn_column_dot(chosen(r, i), spread);
    for (size_t e = 0; e < c.count; e++) spread[c.rows[e]] = 0;
    pqn_poll();
  }
  pqn_release(mark);
}

/* Each row adds the products of its own entries, and nothing else is touched.
 */
static void sparse_products_by_rows(const request *r, size_t known) {
  const void *mark = pqn_mark();
  const pqn_design part = pqn_design_select(r->x, r->columns, r->k);
  const pqn_design rows = pqn_design_transpose(&part);
  for (size_t j = known; j < r->k; j++) {
    const pqn_column c = chosen(r, j);
    double *out = r->out + j * r->ld;
    pqn_fill(r->k, 0, out);
    for (size_t e = 0; e < c.count; e++)
      pqn_column_add(pqn_design_column(&rows, (size_t)c.rows[e]),
                     c.values[e] * (r->weights ? r->weights[c.rows[e]] : 1),
                     out);
    pqn_poll();
  }
  pqn_release(mark);
}

void pqn_cross_products(const pqn_design *x, const int *columns, size_t known,
                        size_t k, const double *weights, double *out, size_t ld,
                        int threads) {
  const request r = {x, columns, weights, out, k, ld};
  if (pqn_design_is_sparse(x) && k - known > TRANSPOSE_PASSES)
    sparse_products_by_rows(&r, known);
  else if (pqn_design_is_sparse(x))
    sparse_products(&r, known);
  else
    dense_products(&r, known, threads);
  PQN_PARALLEL_FOR(pqn_team(threads, 2 * (double)(k * (k - known))))
  for (size_t left = known; left < k; left += MIRROR) {
    const size_t right = pqn_min_size(left + MIRROR, k);
    pqn_transpose(right - left, left, out + left * ld, ld, out + left, ld);
    for (size_t j = left; j < right; j++)
      for (size_t i = left; i < j; i++) out[j + i * ld] = out[i + j * ld];
  }
}

double pqn_row_products(const pqn_design *x) {
  const void *mark = pqn_mark();
  double *count = pqn_zeros(x->rows);
  for (size_t e = 0; e < pqn_design_entries(x); e++) count[x->row_index[e]]++;
  const double products = pqn_dot(x->rows, count, count);
  pqn_release(mark);
  return products;
}

pqn_design pqn_sparse_cross_products(const pqn_design *x, const int *columns,
                                     size_t k, const double *weights) {
  const pqn_design part = pqn_design_select(x, columns, k);
  const pqn_design rows = pqn_design_transpose(&part);
  const size_t most =
      (size_t)pqn_min(pqn_row_products(&part), (double)k * (double)k);
  double *values = PQN_ALLOC(double, most), *sums = pqn_zeros(k);
  int *index = PQN_ALLOC(int, most + 1), *start = PQN_ALLOC_ZEROS(int, k + 1);
  bool *seen = PQN_ALLOC_ZEROS(bool, k);
  size_t filled = 0;
  for (size_t j = 0; j < k; j++) {
    for (int e = part.column_start[j]; e < part.column_start[j + 1]; e++) {
      const int i = part.row_index[e];
      const double entry = part.values[e] * weights[i];
      for (int t = rows.column_start[i]; t < rows.column_start[i + 1]; t++) {
        const int other = rows.row_index[t];
        sums[other] += entry * rows.values[t];
        index[filled] = other;
        filled += !seen[other];
        seen[other] = true;
      }
    }
    for (size_t e = (size_t)start[j]; e < filled; e++) {
      values[e] = sums[index[e]];
      sums[index[e]] = 0;
      seen[index[e]] = false;
    }
    start[j + 1] = (int)filled;
    pqn_poll();
  }
  return (pqn_design){k, k, values, index, start};
}
