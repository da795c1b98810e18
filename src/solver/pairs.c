/* Storage and inner products for L-BFGS. Each pass goes a block of rows at a
 * time, so that the stored vectors are read from memory once. */
#include "solver/pairs.h"

#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

/* Sums are taken over CHUNKS fixed ranges of rows, whatever the threads. */
enum { BLOCK = 2048, CHUNKS = 16, MOVE_BATCH = 128 };

/* What a pass multiplies the columns by. A chunk's partial sums hold one run of
 * 2 * capacity for each, and a last run as workspace. */
enum { BY_V, BY_FREE_S, BY_HELD_S, BY_FREE_Y, BY_SCRATCH, RUNS };

pqn_pairs pqn_new_pairs(size_t n, size_t capacity, int threads) {
  const size_t width = 2 * capacity;
  /* An odd number of cache lines keeps the columns out of each other's way. */
  const size_t stride = 8 * (((n + 7) / 8) | 1);
  return (pqn_pairs){
      .n = n,
      .capacity = capacity,
      .threads = threads,
      .stride = stride,
      .vectors = PQN_ALLOC(double, stride *width),
      .columns = PQN_ALLOC(int, width),
      .sy = PQN_ALLOC(double, capacity),
      .free = pqn_zeros(n),
      .whole = pqn_zeros(width * width),
      .held = pqn_zeros(width * width),
      .loose = pqn_zeros(width * width),
      .partial = PQN_ALLOC(double, width *RUNS *CHUNKS),
      .moved = PQN_ALLOC(double, (width + 1) * MOVE_BATCH),
  };
}

static double *column(const pqn_pairs *p, size_t k) {
  return p->vectors + p->stride * (size_t)p->columns[k];
}

static void list_columns(pqn_pairs *p) {
  for (size_t k = 0; k < p->count; k++) {
    p->columns[k] = (int)(2 * ((p->first + k) % p->capacity));
    p->columns[p->count + k] = p->columns[k] + 1;
  }
}

void pqn_pairs_drop_oldest(pqn_pairs *pairs, size_t count) {
  pairs->first = (pairs->first + count) % pairs->capacity;
  pairs->count -= count;
  pairs->pending = pairs->pending && pairs->count > 0;
  list_columns(pairs);
}

void pqn_pairs_push(pqn_pairs *pairs, const double *s, const double *y,
                    double sy) {
  if (pairs->count == pairs->capacity) pqn_pairs_drop_oldest(pairs, 1);
  const size_t k = pairs->count++;
  list_columns(pairs);
  pqn_copy(pairs->n, y, column(pairs, k));
  pqn_copy(pairs->n, s, column(pairs, pairs->count + k));
  pairs->sy[pairs->columns[k] / 2] = sy;
  pairs->pending = true;
}

/* Moves the given rows' share of each product to the side they are now on. */
static void move_rows(pqn_pairs *p, const size_t *rows, size_t count) {
  const size_t width = 2 * p->count, size = 2 * p->capacity;
  double *signed_row = p->moved + width * MOVE_BATCH, *products = p->partial;
  for (size_t a = 0; a < width; a++)
    for (size_t r = 0; r < count; r++)
      p->moved[r + a * MOVE_BATCH] = column(p, a)[rows[r]];
  for (size_t a = 0; a < width; a++) {
    const bool is_y = a < p->count;
    for (size_t r = 0; r < count; r++) {
      const double value = p->moved[r + a * MOVE_BATCH];
      signed_row[r] = (p->free[rows[r]] != 0) == is_y ? value : -value;
    }
    pqn_columns_dot(count, p->moved, MOVE_BATCH, NULL, width, signed_row,
                    products);
    double *sums = (is_y ? p->loose : p->held) + size * (size_t)p->columns[a];
    for (size_t b = 0; b < width; b++) sums[p->columns[b]] += products[b];
  }
}

void pqn_pairs_set_free(pqn_pairs *pairs, const double *free) {
  const size_t span = 64;
  size_t rows[MOVE_BATCH] = {0}, count = 0;
  pairs->any_free = true;
  for (size_t first = 0; first < pairs->n; first += span) {
    const size_t length = pqn_min_size(span, pairs->n - first);
    if (memcmp(free + first, pairs->free + first, length * sizeof(double)) == 0)
      continue;
    for (size_t i = first; i < first + length; i++) {
      rows[count] = i;
      count += free[i] != pairs->free[i];
      pairs->free[i] = free[i];
    }
    if (count + span >= MOVE_BATCH) {
      move_rows(pairs, rows, count);
      count = 0;
    }
  }
  if (count > 0) move_rows(pairs, rows, count);
}

static void add_products(const pqn_pairs *p, size_t first, size_t rows,
                         const double *v, size_t run, double *partial) {
  const size_t width = 2 * p->count, size = 2 * p->capacity;
  double *products = partial + BY_SCRATCH * size, *sums = partial + run * size;
  if (pqn_max_abs(rows, v) == 0) return;
  pqn_columns_dot(rows, p->vectors + first, p->stride, p->columns, width, v,
                  products);
  pqn_add_scaled(width, sums, 1, products, sums);
}

static void dot_chunk(const pqn_pairs *p, size_t begin, size_t end,
                      const double *v, bool free_only, double *partial) {
  double masked[BLOCK];
  pqn_fill(2 * p->capacity * RUNS, 0, partial);
  for (size_t first = begin; first < end; first += BLOCK) {
    const size_t rows = pqn_min_size(BLOCK, end - first);
    const double *free = p->free + first;
    if (free_only) pqn_multiply(rows, free, v + first, masked);
    add_products(p, first, rows, free_only ? masked : v + first, BY_V, partial);
    if (!p->pending) continue;
    const double *s = column(p, 2 * p->count - 1) + first;
    if (!p->any_free) {
      add_products(p, first, rows, s, BY_HELD_S, partial);
      continue;
    }
    pqn_multiply(rows, free, column(p, p->count - 1) + first, masked);
    add_products(p, first, rows, masked, BY_FREE_Y, partial);
    pqn_multiply(rows, free, s, masked);
    add_products(p, first, rows, masked, BY_FREE_S, partial);
    pqn_add_scaled(rows, s, -1, masked, masked);
    add_products(p, first, rows, masked, BY_HELD_S, partial);
  }
}

static int team_for(const pqn_pairs *p) {
  return p->n > BLOCK ? pqn_team(p->threads, 4.0 * (double)(p->n * p->count))
                      : 1;
}

void pqn_pairs_dot(pqn_pairs *pairs, const double *v, bool free_only,
                   double *out) {
  const size_t n = pairs->n, width = 2 * pairs->count,
               size = 2 * pairs->capacity;
  const size_t span = BLOCK * ((n - 1) / ((size_t)BLOCK * CHUNKS) + 1);
  const size_t chunks = (n + span - 1) / span;
  double *sums = pairs->partial;
  const int team = team_for(pairs);
  PQN_PARALLEL_FOR(team)
  for (size_t c = 0; c < chunks; c++)
    dot_chunk(pairs, c * span, pqn_min_size(n, (c + 1) * span), v, free_only,
              sums + c * size * RUNS);
  for (size_t c = 1; c < chunks; c++)
    pqn_add_scaled(size * BY_SCRATCH, sums, 1, sums + c * size * RUNS, sums);
  pqn_copy(width, sums + BY_V * size, out);
  if (!pairs->pending) return;
  const size_t y = (size_t)pairs->columns[pairs->count - 1], s = y + 1;
  for (size_t b = 0; b < width; b++) {
    const size_t other = (size_t)pairs->columns[b];
    pairs->whole[other + s * size] =
        sums[b + BY_HELD_S * size] + sums[b + BY_FREE_S * size];
    pairs->held[other + s * size] = sums[b + BY_HELD_S * size];
    pairs->loose[other + y * size] = sums[b + BY_FREE_Y * size];
  }
  pairs->pending = false;
}

void pqn_pairs_combine(const pqn_pairs *pairs, double a, const double *v,
                       const double *weights, double *out) {
  const int team = team_for(pairs);
  PQN_PARALLEL_FOR(team)
  for (size_t first = 0; first < pairs->n; first += BLOCK) {
    const size_t rows = pqn_min_size(BLOCK, pairs->n - first);
    pqn_scale(rows, a, v + first, out + first);
    pqn_columns_add(rows, pairs->vectors + first, pairs->stride, pairs->columns,
                    2 * pairs->count, weights, out + first);
  }
}
