/* The pass over all pairs of columns, a tile at a time, that keeps only the
 * large correlations. A task transposes one panel of columns, and multiplies it
 * by all those before, in single precision, which is twice as fast. With
 * missing cells, the sums that each pair loses are found for the whole tile
 * too. A pair that may be large is then computed on its own. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/tasks.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/covariance/pearson.h"
#include "model/covariance/tuning.h"

/* A strip of a panel, over so many rows of data, stays in the fastest cache. */
enum { PANEL = 96, STRIP = 48, DEPTH = 256, AREA = PANEL * PANEL };
/* The most that a product of unit vectors, in single precision, can be off. */
static const double ROUNDING = (DEPTH + 4) * FLT_EPSILON / 2;

/* For each of a panel's columns and each of another's, the sums over the
 * other's missing cells. */
typedef struct {
  double *sums, *squares;
} losses;

/* Transposed columns, in strips, and with missing cells their squares. */
typedef struct {
  double *z, *squares;
} panel;

typedef struct {
  const pqn_pearson *data;
  double level, total, least_mass;
  bool missing;
  const float *single; /* z, with whole panels */
  float *strips;       /* of the rows' variables, from that */
  panel rows, columns;
  double *mass, *reach; /* of the rows' variables; reach is 1 / size */
  double *cross;
  losses own, other, turned;
  int *holes;
  double *roots, *ones;
  pqn_pair *found;
  size_t count, capacity;
} tile;

#define PQN_KERNEL_FILE "model/covariance/large_pairs_kernels.h"
#include "linalg/each_isa.h"

typedef struct {
  const pqn_pearson *data;
  const pqn_pair_search *search;
  const float *single;
  size_t tasks, first; /* the first task's panel starts here, in this round */
  tile *tile;
  pqn_pair *found;
  size_t count, capacity;
} pass;

static tile new_tile(const pqn_pearson *c, const float *single, double level) {
  tile t = {.data = c,
            .single = single,
            .level = level,
            .missing = c->start[c->p] > 0};
  t.total = c->weights ? pqn_sum(c->n, c->weights) : (double)c->n;
  t.least_mass = c->weights ? LEAST_SHARED * t.total : 1.5;
  t.strips = PQN_ALLOC(float, PANEL * c->n);
  t.cross = PQN_ALLOC(double, AREA);
  PQN_ALLOC_EACH(PANEL, &t.mass, &t.reach);
  if (!t.missing) return t;
  PQN_ALLOC_EACH(PANEL * c->n, &t.rows.z, &t.rows.squares, &t.columns.z,
                 &t.columns.squares);
  PQN_ALLOC_EACH(AREA, &t.own.sums, &t.own.squares, &t.other.sums,
                 &t.other.squares, &t.turned.sums, &t.turned.squares);
  t.holes = PQN_ALLOC(int, c->n);
  t.roots = PQN_ALLOC(double, c->n);
  t.ones = pqn_filled(c->n, 1);
  return t;
}

static size_t width_of(const pqn_pearson *c, size_t first) {
  return pqn_min_size(PANEL, c->p - first);
}

static void load_panel(const pqn_pearson *c, size_t first, panel out) {
  const size_t width = width_of(c, first);
  if (width < PANEL) pqn_fill(PANEL * c->n, 0, out.z);
  for (size_t top = 0; top < width; top += STRIP)
    pqn_transpose(pqn_min_size(STRIP, width - top), c->n,
                  c->z + (first + top) * c->n, c->n, out.z + top * c->n, STRIP);
  pqn_multiply(PANEL * c->n, out.z, out.z, out.squares);
}

/* What the panel's columns lose to the missing cells of those from `first` on.
 */
static void find_losses(const tile *t, panel from, size_t first, losses out) {
  const pqn_pearson *c = t->data;
  for (size_t k = 0; k < PANEL; k++) {
    const size_t j = first + k,
                 count = j < c->p ? c->start[j + 1] - c->start[j] : 0;
    for (size_t e = 0; e < count; e++) {
      t->holes[e] = (int)c->hole[c->start[j] + e];
      t->roots[e] = c->weights ? c->root[t->holes[e]] : 1;
    }
    for (size_t top = 0; top < PANEL; top += STRIP) {
      pqn_combine(STRIP, from.z + top * c->n, STRIP, t->holes, count, t->roots,
                  out.sums + top + k * PANEL);
      pqn_combine(STRIP, from.squares + top * c->n, STRIP, t->holes, count,
                  t->ones, out.squares + top + k * PANEL);
    }
  }
}

static void fill_tile(const tile *t, size_t first, size_t left) {
  const pqn_pearson *c = t->data;
  pqn_fill(AREA, 0, t->cross);
  for (size_t row = 0; row < c->n; row += DEPTH)
    for (size_t top = 0; top < PANEL; top += STRIP)
      for (size_t k = 0; k < PANEL; k += 6) PQN_DISPATCH(add_products)
  (pqn_min_size(DEPTH, c->n - row), t->strips + top * c->n + row * STRIP,
   t->single + row + (left + k) * c->n, c->n, t->cross + top + k * PANEL);
  if (!t->missing) return;
  load_panel(c, left, t->columns);
  find_losses(t, t->rows, left, t->own);
  find_losses(t, t->columns, first, t->other);
  pqn_transpose(PANEL, PANEL, t->other.sums, PANEL, t->turned.sums, PANEL);
  pqn_transpose(PANEL, PANEL, t->other.squares, PANEL, t->turned.squares,
                PANEL);
}

static pqn_pair *with_room(pqn_pair *pairs, size_t count, size_t more,
                           size_t *capacity) {
  if (count + more <= *capacity) return pairs;
  *capacity = 2 * (count + more) + 1024;
  pqn_pair *larger = PQN_ALLOC(pqn_pair, *capacity);
  if (count > 0) memcpy(larger, pairs, count * sizeof *pairs);
  return larger;
}

static void scan_tile(tile *t, size_t first, size_t left) {
  const pqn_pearson *c = t->data;
  const size_t rows = width_of(c, first);
  for (size_t k = 0; k < width_of(c, left); k++) {
    const size_t j = left + k;
    for (size_t i = left == first ? k + 1 : 0;
         (i = PQN_DISPATCH(next_candidate)(t, k, j, i)) < rows; i++) {
      const double value = pqn_pearson_entry(c, j, first + i);
      if (fabs(value) <= t->level) continue;
      t->found = with_room(t->found, t->count, 1, &t->capacity);
      t->found[t->count++] = (pqn_pair){(int)j, (int)(first + i), value};
    }
  }
}

static void search_panel(void *state, size_t task) {
  const pass *s = state;
  const pqn_pearson *c = s->data;
  const size_t first = s->first + task * PANEL;
  tile *t = s->tile + task;
  if (!t->data) *t = new_tile(c, s->single, s->search->level);
  t->count = 0;
  if (first >= c->p) return;
  if (t->missing) load_panel(c, first, t->rows);
  for (size_t i = 0; i < PANEL; i++) {
    float *strip = t->strips + (i - i % STRIP) * c->n + i % STRIP;
    for (size_t row = 0; row < c->n; row++)
      strip[row * STRIP] = t->single[row + (first + i) * c->n];
    const size_t j = pqn_min_size(first + i, c->p - 1);
    t->mass[i] = c->mass[j];
    t->reach[i] = 1 / c->size[j];
  }
  for (size_t left = 0; left <= first; left += PANEL) {
    fill_tile(t, first, left);
    scan_tile(t, first, left);
    pqn_poll();
  }
}

static bool collect(void *state) {
  pass *s = state;
  for (const tile *t = s->tile; t < s->tile + s->tasks; t++) {
    if (t->count == 0) continue;
    s->found = with_room(s->found, s->count, t->count, &s->capacity);
    memcpy(s->found + s->count, t->found, t->count * sizeof *t->found);
    s->count += t->count;
  }
  s->first = pqn_min_size(s->first + s->tasks * PANEL, s->data->p);
  s->search->progress(s->search->state,
                      pow((double)s->first / (double)s->data->p, 2));
  return s->first < s->data->p && s->count <= s->search->most;
}

const pqn_pair *pqn_large_pairs(const pqn_pearson *c,
                                const pqn_pair_search *search, size_t *count) {
  const int team =
      pqn_team(search->threads, (double)c->n * (double)c->p * (double)c->p);
  const size_t tasks = team > 1 ? 4 * (size_t)team : 1;
  const size_t used = c->n * c->p;
  float *single = PQN_ALLOC(float, used + PANEL * c->n);
  /* Squares of anything smaller would be subnormal, and so slow. */
  PQN_PARALLEL_FOR(team)
  for (size_t t = 0; t < used; t++)
    single[t] = fabs(c->z[t]) < 1e-15 ? 0 : (float)c->z[t];
  memset(single + used, 0, PANEL * c->n * sizeof *single);
  pass s = {c, search, single, tasks, .tile = PQN_ALLOC_ZEROS(tile, tasks)};
  pqn_run_tasks(&(pqn_tasks){tasks, &s, search_panel, .review = collect}, team);
  *count = s.count;
  return s.found;
}
