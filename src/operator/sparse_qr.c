/* Q is a list of Givens rotations and R is stored by sparse columns, so both
 * cost only what the columns fill in. A new column is rotated into its largest
 * free coordinate. Removing one frees its pivot, and each later column that
 * reaches that coordinate is rotated again.
 *
 * Coordinates may differ in size by any factor, so a large one's rounding error
 * must not pass for a small one's value. Each element therefore carries the sum
 * of squares of the terms that made it, and is set to zero if it is only their
 * rounding error. Dependence is then the same in all units. */
#include "operator/sparse_qr.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* What is left of a sum is rounding error, below this share of its terms. */
static const double NOISE = 0x1p-44;

/* Elements are eliminated in bands of this ratio, in place of a sort. */
static const double BAND = 64;

enum { POLL_COLUMNS = 64 }; /* between checks for interrupts */

typedef struct {
  int keep, clear;
  double c, s;
} rotation;

typedef struct {
  int at; /* a coordinate */
  double value;
} entry;

typedef struct {
  double value, squares;
} element;

typedef struct {
  size_t first_rotation, end_rotation; /* the range that involves it */
  bool is_pivot, in_pattern;
} coordinate;

typedef struct {
  rotation *rotations;
  entry *entries;
  size_t rotation_room, entry_room;
} storage;

struct pqn_qr {
  size_t n, rank, n_rotations;
  storage now, own;
  size_t *start; /* rank + 1 offsets of R's entries above the diagonal */
  entry *diagonal;
  coordinate *coordinates;

  /* The loaded column, which is zero outside the pattern. */
  element *column;
  int *pattern;
  size_t nonzeros;

  double *work, *sizes; /* for the solves, by coordinate */
};

pqn_qr *pqn_qr_new(size_t n, size_t most, size_t room) {
  pqn_qr *qr = PQN_ALLOC(pqn_qr, 1);
  *qr = (pqn_qr){
      .n = n,
      .own = {PQN_ALLOC(rotation, room), PQN_ALLOC(entry, room), room, room},
      .start = PQN_ALLOC(size_t, most + 1),
      .diagonal = PQN_ALLOC(entry, most),
      .coordinates = PQN_ALLOC(coordinate, n),
      .column = PQN_ALLOC(element, n),
      .pattern = PQN_ALLOC(int, n),
      .work = PQN_ALLOC(double, n),
      .sizes = PQN_ALLOC(double, n)};
  qr->now = qr->own;
  return qr;
}

void pqn_qr_clear(pqn_qr *qr) {
  qr->rank = qr->n_rotations = qr->nonzeros = qr->start[0] = 0;
  for (size_t i = 0; i < qr->n; i++) {
    qr->coordinates[i] = (coordinate){SIZE_MAX, 0, false, false};
    qr->column[i] = (element){0, 0};
  }
}

bool pqn_qr_keep(pqn_qr *qr) {
  const bool fits = qr->now.rotations == qr->own.rotations &&
                    qr->now.entries == qr->own.entries;
  qr->now = qr->own;
  return fits;
}

size_t pqn_qr_cost(const pqn_qr *qr) {
  return qr->n_rotations + qr->start[qr->rank];
}

double pqn_qr_least_pivot(const pqn_qr *qr) {
  double least = INFINITY;
  for (size_t j = 0; j < qr->rank; j++)
    least = pqn_min(fabs(qr->diagonal[j].value), least);
  return least;
}

/* An array that holds the first `used` items of `old`, and has room for more.
 */
static void *with_room(void *old, size_t size, size_t used, size_t more,
                       size_t *room) {
  if (used + more <= *room) return old;
  *room = 2 * (used + more);
  return memcpy(pqn_alloc(*room, size), old, used * size);
}

static void unload(pqn_qr *qr) {
  for (size_t k = 0; k < qr->nonzeros; k++) {
    qr->column[qr->pattern[k]] = (element){0, 0};
    qr->coordinates[qr->pattern[k]].in_pattern = false;
  }
  qr->nonzeros = 0;
}

static void add_to_pattern(pqn_qr *qr, int i) {
  if (qr->coordinates[i].in_pattern) return;
  qr->coordinates[i].in_pattern = true;
  qr->pattern[qr->nonzeros++] = i;
}

static void put(pqn_qr *qr, entry e) {
  add_to_pattern(qr, e.at);
  qr->column[e.at] = (element){e.value, e.value * e.value};
}

/* Applies the rotations from `first` on to the column, and clears its noise. */
static void rotate_column(pqn_qr *qr, size_t first) {
  element *w = qr->column;
  for (size_t k = first; k < qr->n_rotations; k++) {
    const rotation g = qr->now.rotations[k];
    const element a = w[g.keep], b = w[g.clear];
    if (a.squares + b.squares == 0) continue;
    if (a.squares == 0) add_to_pattern(qr, g.keep);
    if (b.squares == 0) add_to_pattern(qr, g.clear);
    const double cc = g.c * g.c, ss = g.s * g.s;
    w[g.keep] = (element){g.c * a.value + g.s * b.value,
                          cc * a.squares + ss * b.squares};
    w[g.clear] = (element){g.c * b.value - g.s * a.value,
                           cc * b.squares + ss * a.squares};
  }
  for (size_t k = 0; k < qr->nonzeros; k++) {
    element *e = w + qr->pattern[k];
    if (!(e->value * e->value > NOISE * NOISE * e->squares)) e->value = 0;
  }
}

double pqn_qr_load(pqn_qr *qr, pqn_column a, double scale,
                   const double *units) {
  size_t first = SIZE_MAX;
  unload(qr);
  for (size_t k = 0; k < a.count; k++) {
    const int i = a.rows ? a.rows[k] : (int)k;
    if (a.values[k] == 0) continue;
    put(qr, (entry){i, scale * a.values[k] * units[i]});
    first = pqn_min_size(first, qr->coordinates[i].first_rotation);
  }
  rotate_column(qr, first);
  double squares = 0;
  for (size_t k = 0; k < qr->nonzeros; k++) {
    const double value = qr->column[qr->pattern[k]].value;
    if (!qr->coordinates[qr->pattern[k]].is_pivot) squares += value * value;
  }
  return sqrt(squares);
}

/* The column's largest element outside the pivots. */
static entry largest_free(const pqn_qr *qr) {
  entry best = {0, 0};
  for (size_t k = 0; k < qr->nonzeros; k++) {
    const int i = qr->pattern[k];
    if (!qr->coordinates[i].is_pivot &&
        fabs(qr->column[i].value) > fabs(best.value))
      best = (entry){i, qr->column[i].value};
  }
  return best;
}

static void add_rotation(pqn_qr *qr, rotation g) {
  coordinate *keep = qr->coordinates + g.keep,
             *clear = qr->coordinates + g.clear;
  keep->first_rotation = pqn_min_size(keep->first_rotation, qr->n_rotations);
  clear->first_rotation = pqn_min_size(clear->first_rotation, qr->n_rotations);
  qr->now.rotations[qr->n_rotations++] = g;
  keep->end_rotation = clear->end_rotation = qr->n_rotations;
}

/* Rotates the column's free elements into the pivot, and returns its new value.
 * Larger ones go first, so that what cancels among them in a later column is
 * not mixed with small ones, and is exactly zero. */
static double eliminate(pqn_qr *qr, entry pivot) {
  double squares = pivot.value * pivot.value;
  for (double top = fabs(pivot.value); top > 0;) {
    const double most = top, least = top / BAND;
    top = 0;
    for (size_t k = 0; k < qr->nonzeros; k++) {
      const entry e = {qr->pattern[k], qr->column[qr->pattern[k]].value};
      if (qr->coordinates[e.at].is_pivot || fabs(e.value) > most) continue;
      if (fabs(e.value) < least) {
        top = pqn_max(fabs(e.value), top);
        continue;
      }
      squares += e.value * e.value;
      const double length = sqrt(squares);
      add_rotation(qr, (rotation){pivot.at, e.at, pivot.value / length,
                                  e.value / length});
      pivot.value = length;
    }
  }
  return pivot.value;
}

/* Makes the loaded column the next one, if it is independent. Its entries of R
 * go from offset `end` on, and the offset after them is returned. */
static size_t factor_column(pqn_qr *qr, size_t end) {
  storage *now = &qr->now;
  entry pivot = largest_free(qr);
  if (pivot.value == 0) return end;
  now->rotations = with_room(now->rotations, sizeof(rotation), qr->n_rotations,
                             qr->nonzeros, &now->rotation_room);
  now->entries = with_room(now->entries, sizeof(entry), end, qr->nonzeros,
                           &now->entry_room);
  for (size_t k = 0; k < qr->nonzeros; k++) {
    const entry e = {qr->pattern[k], qr->column[qr->pattern[k]].value};
    if (e.value != 0 && qr->coordinates[e.at].is_pivot) now->entries[end++] = e;
  }
  qr->coordinates[pivot.at].is_pivot = true;
  if (qr->nonzeros > 1) pivot.value = eliminate(qr, pivot);
  qr->diagonal[qr->rank++] = pivot;
  return end;
}

void pqn_qr_append(pqn_qr *qr) {
  const size_t end = factor_column(qr, qr->start[qr->rank]);
  qr->start[qr->rank] = end;
}

size_t pqn_qr_remove(pqn_qr *qr, size_t position) {
  const size_t rank = qr->rank, first = qr->n_rotations;
  /* The later columns are written after the old entries, and then moved down.
   */
  const size_t home = qr->start[position], spare = qr->start[rank];
  size_t from = qr->start[position + 1], end = spare;
  for (size_t j = position; j < rank; j++)
    qr->coordinates[qr->diagonal[j].at].is_pivot = false;
  qr->rank = position;
  for (size_t j = position + 1; j < rank; j++) {
    if (j % POLL_COLUMNS == 0) pqn_poll();
    unload(qr);
    put(qr, qr->diagonal[j]);
    for (; from < qr->start[j + 1]; from++) put(qr, qr->now.entries[from]);
    bool reached = false;
    for (size_t k = 0; k < qr->nonzeros && !reached; k++)
      reached = qr->coordinates[qr->pattern[k]].end_rotation > first;
    if (reached) rotate_column(qr, first);
    end = factor_column(qr, end);
    qr->start[qr->rank] = home + (end - spare);
  }
  memmove(qr->now.entries + home, qr->now.entries + spare,
          (end - spare) * sizeof(entry));
  return qr->rank;
}

/* A column's rotations share their pivot, which these two keep in a register.
 */

void pqn_qr_reduce(const pqn_qr *qr, double *v, double *c) {
  const rotation *g = qr->now.rotations, *end = g + qr->n_rotations;
  while (g < end) {
    const int keep = g->keep;
    double a = v[keep];
    for (; g < end && g->keep == keep; g++) {
      const double b = v[g->clear], cosine = g->c, sine = g->s;
      v[g->clear] = cosine * b - sine * a;
      a = cosine * a + sine * b;
    }
    v[keep] = a;
  }
  for (size_t j = 0; j < qr->rank; j++) c[j] = v[qr->diagonal[j].at];
}

void pqn_qr_expand(const pqn_qr *qr, const double *c, double *v) {
  const rotation *first = qr->now.rotations, *g = first + qr->n_rotations;
  pqn_fill(qr->n, 0, v);
  for (size_t j = 0; j < qr->rank; j++) v[qr->diagonal[j].at] = c[j];
  while (g > first) {
    const int keep = g[-1].keep;
    double a = v[keep];
    for (; g > first && g[-1].keep == keep; g--) {
      const double b = v[g[-1].clear], cosine = g[-1].c, sine = g[-1].s;
      v[g[-1].clear] = cosine * b + sine * a;
      a = cosine * a - sine * b;
    }
    v[keep] = a;
  }
}

void pqn_qr_solve_transposed(pqn_qr *qr, double *c) {
  for (size_t j = 0; j < qr->rank; j++) {
    double rest = c[j];
    for (size_t k = qr->start[j]; k < qr->start[j + 1]; k++)
      rest -= qr->now.entries[k].value * qr->work[qr->now.entries[k].at];
    qr->work[qr->diagonal[j].at] = c[j] = rest / qr->diagonal[j].value;
  }
}

void pqn_qr_solve(pqn_qr *qr, double *c) {
  for (size_t j = 0; j < qr->rank; j++) {
    qr->work[qr->diagonal[j].at] = c[j];
    qr->sizes[qr->diagonal[j].at] = fabs(c[j]);
  }
  for (size_t j = qr->rank; j-- > 0;) {
    const entry pivot = qr->diagonal[j];
    const double rest = qr->work[pivot.at];
    const double y = c[j] =
        fabs(rest) > NOISE * qr->sizes[pivot.at] ? rest / pivot.value : 0;
    if (y == 0) continue;
    for (size_t k = qr->start[j]; k < qr->start[j + 1]; k++) {
      const entry e = qr->now.entries[k];
      qr->work[e.at] -= y * e.value;
      qr->sizes[e.at] += fabs(y * e.value);
    }
  }
}

void pqn_qr_coefficients(pqn_qr *qr, double *out) {
  for (size_t j = 0; j < qr->rank; j++)
    out[j] = qr->column[qr->diagonal[j].at].value;
  pqn_qr_solve(qr, out);
}
