/* A duality gap that needs no factorisation.
 *
 * Let V be W clipped to its box, and set to its bound wherever K is not zero.
 * Then tr(V K) = tr(S K) + penalty(K), so the gap between K and V is the sum of
 * m - 1 - log m over the eigenvalues m of V K. With R = V K - I and
 * r^2 = tr(R R), that is at most r^2 / (2 (1 - r)) when r < 1.
 *
 * This needs K or V to be positive definite; the other then is too. The sweeps
 * keep W so, and the same argument carries that from W to K. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/component.h"
#include "model/ggm/scan.h"

enum { TILE = 64, TILES_PER_POLL = 4 };

/* The entries in which V differs from W, with their values in W. */
typedef struct {
  struct move {
    double *entry, before;
  } * move;
  size_t count;
  double squares; /* of the differences */
} moves;

typedef struct {
  double trace;   /* tr(R R) */
  double squares; /* tr(R' R) */
} residual;

static void move_entry(struct move *move, double *entry, double value,
                       double *squares) {
  *move = (struct move){entry, *entry};
  *squares += (value - *entry) * (value - *entry);
  *entry = value;
}

/* Lists the entries of column j that are outside their box, and are no edges.
 */
static size_t find_strays(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                          size_t j, const pqn_ggm_worker *work) {
  for (size_t q = k->start[j]; q < k->start[j + 1]; q++)
    work->bound[k->row[q]] = INFINITY;
  return pqn_ggm_outside(c->size, c->w + j * c->stride, work->centre,
                         work->bound, 1, NULL, work->list);
}

/* Moves the diagonal and the edges of column j, and counts its strays. */
static size_t snap_edges(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                         size_t j, const pqn_ggm_worker *work,
                         struct move *move, double *squares) {
  double *w = c->w + j * c->stride;
  pqn_ggm_load_box(c, work, j, 0, c->size);
  move_entry(move + k->start[j], w + j, work->centre[j], squares);
  for (size_t q = k->start[j] + 1; q < k->start[j + 1]; q++) {
    const int i = k->row[q];
    move_entry(move + q, w + i,
               work->centre[i] + copysign(work->bound[i], k->value[q]),
               squares);
  }
  return find_strays(c, k, j, work);
}

static void snap_strays(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                        size_t j, moves *m) {
  const pqn_ggm_worker *work = c->work->worker;
  double *w = c->w + j * c->stride;
  pqn_ggm_load_box(c, work, j, 0, c->size);
  const size_t count = find_strays(c, k, j, work);
  for (size_t t = 0; t < count; t++) {
    const int i = work->list[t];
    move_entry(m->move + m->count++, w + i,
               work->centre[i] +
                   copysign(work->bound[i], w[i] - work->centre[i]),
               &m->squares);
  }
}

/* Turns W into V. */
static moves snap(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                  int team) {
  const size_t n = c->size, slice = (size_t)team * TILES_PER_POLL * TILE;
  moves m = {PQN_ALLOC(struct move, k->start[n]), k->start[n], 0};
  size_t *strays = PQN_ALLOC(size_t, n), total = m.count;
  double *squares = pqn_zeros(n);
  for (size_t first = 0; first < n; first += slice, pqn_poll()) {
    const size_t end = pqn_min_size(first + slice, n);
    PQN_PARALLEL_FOR(team)
    for (size_t j = first; j < end; j++)
      strays[j] = snap_edges(c, k, j, c->work->worker + pqn_thread(), m.move,
                             squares + j);
  }
  m.squares = pqn_sum(n, squares);
  for (size_t j = 0; j < n; j++) total += strays[j];
  if (total > m.count)
    m.move =
        memcpy(PQN_ALLOC(struct move, total), m.move, m.count * sizeof *m.move);
  for (size_t j = 0; j < n; j++) {
    if (strays[j] > 0) snap_strays(c, k, j, &m);
    if (j % TILE == TILE - 1) pqn_poll();
  }
  return m;
}

/* Exchanges V for W, or back again. */
static void exchange(moves *m) {
  for (size_t t = 0; t < m->count; t++) {
    const double now = *m->move[t].entry;
    *m->move[t].entry = m->move[t].before;
    m->move[t].before = now;
  }
}

/* The tile of W K with its corner at (top, left), padded with zeros. */
static void product_tile(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                         size_t top, size_t left, double *tile) {
  const size_t rows = pqn_min_size(TILE, c->size - top);
  const size_t count = pqn_min_size(TILE, c->size - left);
  if (rows < TILE || count < TILE) pqn_fill((size_t)TILE * TILE, 0, tile);
  for (size_t j = 0; j < count; j++) {
    const size_t start = k->start[left + j];
    pqn_combine(rows, c->w + top, c->stride, k->row + start,
                k->start[left + j + 1] - start, k->value + start,
                tile + j * TILE);
    if (top == left) tile[j + j * TILE] -= 1;
  }
}

/* The terms from the tiles of R left of the diagonal in one row, and from their
 * mirror images. `scratch` holds three tiles. */
static residual tile_row(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                         size_t top, double *scratch) {
  const size_t area = (size_t)TILE * TILE;
  double *below = scratch, *above = below + area, *turned = above + area;
  residual sum = {0};
  for (size_t left = 0; left <= top; left += TILE) {
    product_tile(c, k, top, left, below);
    pqn_transpose(TILE, TILE, below, TILE, turned, TILE);
    sum.squares += pqn_dot(area, below, below);
    if (left == top) {
      sum.trace += pqn_dot(area, below, turned);
    } else {
      product_tile(c, k, left, top, above);
      sum.trace += 2 * pqn_dot(area, above, turned);
      sum.squares += pqn_dot(area, above, above);
    }
  }
  return sum;
}

static residual measure(const pqn_ggm_component *c, const pqn_ggm_columns *k,
                        int team) {
  const size_t tiles = (c->size + TILE - 1) / TILE,
               room = (size_t)3 * TILE * TILE;
  const size_t slice = (size_t)team * TILES_PER_POLL;
  double *scratch = PQN_ALLOC(double, room *(size_t)team);
  residual *part = PQN_ALLOC(residual, tiles), sum = {0};
  for (size_t first = 0; first < tiles; first += slice) {
    const size_t end = pqn_min_size(first + slice, tiles);
    PQN_PARALLEL_TASKS(team)
    for (size_t t = first; t < end; t++)
      part[tiles - 1 - t] = tile_row(c, k, (tiles - 1 - t) * TILE,
                                     scratch + room * (size_t)pqn_thread());
    pqn_poll();
  }
  for (size_t t = 0; t < tiles; t++) {
    sum.trace += part[t].trace;
    sum.squares += part[t].squares;
  }
  return sum;
}

/* The largest absolute column sum, which bounds the spectral norm. */
static double norm_bound(const pqn_ggm_columns *k, size_t p) {
  double largest = 0;
  for (size_t j = 0; j < p; j++)
    largest = pqn_max(largest, pqn_sum_abs(k->start[j + 1] - k->start[j],
                                           k->value + k->start[j]));
  return largest;
}

double pqn_ggm_measure_gap(const pqn_ggm_component *c,
                           const pqn_ggm_precision *k) {
  const int team =
      pqn_team(c->work->threads, (double)c->size * (double)(k->p + k->count));
  if (team > 1) pqn_ggm_prepare_workers(c->work, team, c->size, 0);
  const void *mark = pqn_mark();
  const pqn_ggm_columns full = pqn_ggm_both_triangles(k);
  moves m = snap(c, &full, team);
  const residual at_v = measure(c, &full, team);
  const double r = sqrt(fabs(at_v.trace));
  /* K is positive definite if the eigenvalues of W K are all within 1 of 1. The
   * triangle inequality often shows that, and saves a second product. */
  bool proved =
      r < 1 &&
      sqrt(at_v.squares) + norm_bound(&full, c->size) * sqrt(m.squares) < 1;
  if (!proved) {
    exchange(&m);
    proved = r < 1 && measure(c, &full, team).trace < 1;
    if (proved) exchange(&m);
  }
  pqn_release(mark);
  return proved ? r * r / (2 * (1 - r)) : INFINITY;
}
