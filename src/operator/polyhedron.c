/* Projection onto A z <= b within bounds, through its dual: a least-squares
 * problem in non-negative multipliers, one for each row and finite bound.
 *
 * The dual active-set method (Goldfarb and Idnani, 1983) keeps the projection
 * onto independent active rows whose multipliers are non-negative. It raises
 * the multiplier of the most violated row until that row holds, and drops any
 * row whose own reaches zero on the way. The distance from x rises, so no set
 * returns. If the violated row is a combination of active ones with no positive
 * coefficient, then those rows together prove the polyhedron empty.
 *
 * Each call starts from the last one's rows. When very many bounds or sparse
 * rows must change, they change at once and the factors are rebuilt. Such block
 * pivots need not converge, so they end once they stop gaining distance. */
#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/face.h"
#include "operator/kinds.h"

enum {
  /* Single pivots finish the work after this many block pivots, or after this
   * many that gained no distance. */
  MOST_BLOCK_PIVOTS = 200,
  MOST_FAILED_PIVOTS = 3,

  /* A rebuild costs as much as several updates. So a block pivot needs this
   * many violated sparse rows, or this many bounds and more for each dense row
   * that is active; or one row must have displaced this many others. */
  BLOCK_OF_ROWS = 16,
  BLOCK_OF_BOUNDS = 8,
  BLOCK_OF_DROPS = 32,
  /* Likewise, at most this many rows with negative multipliers leave by
   * updates. */
  MOST_SINGLE_DROPS = 4,

  /* Rounding may leave a multiplier negative at the end, which calls for a
   * restart. */
  MOST_RESTARTS = 8,
  /* A row that is added this often to no gain is in a cycle. */
  MOST_REENTRIES = 8,

  /* A is sparse if at most one entry in this many is not zero. */
  SPARSITY = 16,
  /* Rows are tested in batches, since a point outside usually fails early. */
  BATCH = 16,
  POLL_ROWS = 64 /* between checks for interrupts */
};

/* An excess within this multiple of its noise never proves a conflict. */
static const double CONFLICT_MARGIN = 1024;

/* A row this close to the active ones' span inherits their noise, and meeting
 * it would magnify that noise. */
static const double NEARLY_DEPENDENT = 1e-8;

typedef struct {
  pqn_rows rows;        /* those of A with a finite b, then the finite bounds */
  size_t general;       /* how many come from A */
  const size_t *origin; /* each row's number for pqn_term_conflict() */
  bool sparse;
  const double *lower, *upper;
  pqn_term term;
  pqn_face plain, scaled; /* a solver may call the two in turn */

  pqn_face *face; /* from here on, the call in progress */
  double *x, *z;
  pqn_excess *excess;
  double *tolerance; /* for each row, an excess that has proved to be noise */
  int *reentries;    /* how often each row has been added to no gain */
  double *coefficients;
  double furthest; /* the largest distance so far */
  int block_pivots, failed_pivots;
} polyhedron;

static bool is_violated(const polyhedron *s, size_t row) {
  const pqn_excess e = s->excess[row];
  return e.value > e.noise && e.value > s->tolerance[row] &&
         !s->face->is_active[row];
}

/* Counts the violated rows in a range, and finds the one that is furthest. */
static size_t count_violated(const polyhedron *s, size_t first, size_t end,
                             int *worst) {
  size_t count = 0;
  double furthest = -1;
  for (size_t row = first; row < end; row++) {
    if (!(s->excess[row].noise <= DBL_MAX))
      pqn_fail("`A` times the point overflows; scale one of them down.");
    if (!is_violated(s, row)) continue;
    const double distance = s->face->scales[row] * s->excess[row].value;
    count++;
    if (distance > furthest) {
      furthest = distance;
      *worst = (int)row;
    }
  }
  return count;
}

static size_t count_negative(const pqn_face *face) {
  size_t count = 0;
  for (size_t j = 0; j < face->size; j++) count += face->multipliers[j] < 0;
  return count;
}

/* Projects onto the active rows, and drops those with negative multipliers
 * until there are none. */
static void make_dual_feasible(polyhedron *s) {
  pqn_face *face = s->face;
  for (;;) {
    pqn_face_project(face, s->x, s->z);
    const size_t count = count_negative(face);
    if (count == 0) return;
    if (count <= pqn_min_size(1 + face->size / 8, MOST_SINGLE_DROPS)) {
      for (size_t j = face->size; j-- > 0;)
        if (j < face->size && face->multipliers[j] < 0)
          pqn_face_remove(face, j);
      pqn_face_refresh(face);
    } else {
      for (size_t j = 0; j < face->size; j++)
        if (face->multipliers[j] < 0) face->is_active[face->active[j]] = false;
      pqn_face_rebuild(face);
    }
    pqn_poll();
  }
}

static bool may_pivot_block(const polyhedron *s) {
  return s->block_pivots < MOST_BLOCK_PIVOTS &&
         s->failed_pivots < MOST_FAILED_PIVOTS;
}

/* Makes all the violated rows in a range active. */
static void pivot_block(polyhedron *s, size_t first, size_t end) {
  const double before = s->face->distance;
  /* Sparse rows go after the active ones, so as to displace none of them. */
  const bool append = s->sparse && end <= s->general;
  for (size_t row = first; row < end; row++) {
    if (!is_violated(s, row)) continue;
    if (!append)
      s->face->is_active[row] = true;
    else if (pqn_face_load(s->face, (int)row) > 0)
      pqn_face_append(s->face, (int)row);
    if (row % POLL_ROWS == 0) pqn_poll();
  }
  (append ? pqn_face_refresh : pqn_face_rebuild)(s->face);
  make_dual_feasible(s);
  s->block_pivots++;
  s->failed_pivots += !(s->face->distance > before);
  s->furthest = s->face->distance;
}

/* How much of a dependent row's excess the active rows' noise explains. */
static double inherited_noise(const polyhedron *s, int row) {
  const pqn_face *face = s->face;
  double sum = 0;
  for (size_t j = 0; j < face->size; j++) {
    const pqn_excess e = s->excess[face->active[j]];
    sum += fabs(s->coefficients[j]) * face->scales[face->active[j]] *
           pqn_max(e.noise, fabs(e.value));
  }
  return s->excess[row].noise + sum / face->scales[row];
}

__attribute__((noreturn)) static void fail_infeasible(const polyhedron *s,
                                                      int row) {
  const pqn_face *face = s->face;
  size_t *rows = PQN_ALLOC(size_t, face->size + 1), count = 0;
  rows[count++] = s->origin[row];
  for (size_t j = 0; j < face->size; j++)
    if (s->coefficients[j] < 0) rows[count++] = s->origin[face->active[j]];
  pqn_term_conflict(s->term, count, rows);
}

/* The active row whose multiplier reaches zero first as the new row's rises,
 * and that rise. Returns the number of active rows if none does. */
static size_t ratio_test(const polyhedron *s, double *rise) {
  const pqn_face *face = s->face;
  size_t blocking = face->size;
  *rise = INFINITY;
  for (size_t j = 0; j < face->size; j++) {
    if (!(s->coefficients[j] > 0)) continue;
    const double ratio = pqn_max(face->multipliers[j], 0) / s->coefficients[j];
    if (ratio < *rise || blocking == face->size) {
      *rise = ratio;
      blocking = j;
    }
  }
  return blocking;
}

/* Makes a violated row active, unless its excess proves to be noise. */
static void add_row(polyhedron *s, int row) {
  pqn_face *face = s->face;
  const pqn_excess e = s->excess[row];
  double excess = face->scales[row] * e.value, rise;
  /* Rows that barely matter could otherwise displace each other for ever. */
  if (e.value <= CONFLICT_MARGIN * e.noise) s->tolerance[row] = 2 * e.value;
  for (size_t drops = 0;; drops++) {
    const double distance = pqn_face_load(face, row);
    pqn_qr_coefficients(face->qr, s->coefficients);
    const size_t blocking = ratio_test(s, &rise);
    const bool blocked = blocking < face->size;
    const double margin = distance == 0 && !blocked ? CONFLICT_MARGIN : 2;
    if (distance < NEARLY_DEPENDENT &&
        e.value <= margin * inherited_noise(s, row)) {
      s->tolerance[row] = 2 * e.value;
      if (drops == 0) return;
      break;
    }
    if (distance == 0 && !blocked) fail_infeasible(s, row);
    if (distance > 0 && !(rise * distance * distance < excess)) {
      pqn_face_append(face, row);
      break;
    }
    if (drops >= BLOCK_OF_DROPS && distance > 0 &&
        (size_t)face->active[blocking] >= s->general && may_pivot_block(s)) {
      pivot_block(s, (size_t)row, (size_t)row + 1);
      return;
    }
    excess -= rise * distance * distance;
    pqn_add_scaled(face->size, face->multipliers, -rise, s->coefficients,
                   face->multipliers);
    pqn_face_remove(face, blocking);
    pqn_poll();
  }
  pqn_face_refresh(face);
  pqn_face_project(face, s->x, s->z);
}

static void forget_cycles(polyhedron *s) {
  memset(s->reentries, 0, s->rows.count * sizeof *s->reentries);
  s->furthest = 0;
}

/* A row that keeps returning, to no gain, is violated only by the rounding
 * error of a distant x. Then z is as good a point to project, and has no such
 * error. */
static void break_cycle(polyhedron *s, int row) {
  if (s->face->distance > (1 + 16 * DBL_EPSILON) * s->furthest) {
    s->furthest = s->face->distance;
  } else if (++s->reentries[row] >= MOST_REENTRIES) {
    pqn_copy(s->rows.n, s->z, s->x);
    forget_cycles(s);
    make_dual_feasible(s);
  }
}

/* Deals with some violated row. Returns false if there is none. */
static bool improve(polyhedron *s) {
  const size_t all = s->rows.count;
  int row = 0;
  pqn_rows_excess(&s->rows, NULL, all, s->z, s->excess);
  const size_t rows = count_violated(s, 0, s->general, &row);
  const size_t bounds = rows > 0 ? 0 : count_violated(s, s->general, all, &row);
  if (rows + bounds == 0) return false;
  const size_t dense_rows =
      s->sparse ? 0 : pqn_min_size(s->general, s->face->size);
  if (s->sparse && rows >= BLOCK_OF_ROWS && may_pivot_block(s)) {
    pivot_block(s, 0, s->general);
  } else if (bounds >= BLOCK_OF_BOUNDS + dense_rows / 4 && may_pivot_block(s)) {
    pivot_block(s, s->general, all);
  } else {
    add_row(s, row);
    break_cycle(s, row);
  }
  return true;
}

static bool is_inside(const polyhedron *s, const double *x) {
  for (size_t first = 0; first < s->rows.count; first += BATCH) {
    const pqn_rows batch = {s->rows.n,
                            pqn_min_size(BATCH, s->rows.count - first),
                            s->rows.normals + first, s->rows.levels + first};
    pqn_rows_excess(&batch, NULL, batch.count, x, s->excess);
    for (size_t k = 0; k < batch.count; k++) {
      const pqn_excess e = s->excess[k];
      if (!(e.value <= e.noise && e.noise <= DBL_MAX)) return false;
    }
  }
  return true;
}

static void solve(polyhedron *s) {
  /* The method usually takes a few steps for each row, so only cycling gets
   * here. */
  const size_t most_steps = 1000 + 100 * s->rows.count;
  pqn_fill(s->rows.count, 0, s->tolerance);
  s->block_pivots = s->failed_pivots = 0;
  for (int restart = 0; restart < MOST_RESTARTS; restart++) {
    make_dual_feasible(s);
    forget_cycles(s);
    for (size_t steps = 0; improve(s); steps++) {
      if (steps > most_steps)
        pqn_fail(
            "The projection onto the polyhedron did not converge: some of its "
            "rows are too nearly dependent. Remove the redundant ones.");
      pqn_poll();
    }
    if (count_negative(s->face) == 0) return;
  }
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  polyhedron *s = state;
  if (is_inside(s, x)) {
    pqn_copy(s->rows.n, x, out);
  } else {
    pqn_copy(s->rows.n, x, s->x);
    s->z = out;
    s->face = steps ? &s->scaled : &s->plain;
    const void *mark = pqn_face_open(s->face, steps, false);
    solve(s);
    pqn_face_close(s->face, mark);
  }
  if (s->lower) pqn_clamp(s->rows.n, out, s->lower, s->upper, out);
}

static void project(void *state, const double *x, double step, double *out) {
  (void)step;
  scaled_project(state, x, NULL, out);
}

static void list_rows(polyhedron *s, const pqn_design *a, const double *b) {
  static const double signs[] = {-1, 1};
  const size_t n = a->rows, most = a->columns + (s->lower ? 2 * n : 0);
  if (pqn_max_size(n, most) > INT_MAX)
    pqn_fail("The polyhedron has too many rows or coordinates.");
  pqn_column *normals = PQN_ALLOC(pqn_column, most);
  double *levels = PQN_ALLOC(double, most);
  size_t *origin = PQN_ALLOC(size_t, most), count = 0;
  int *index = PQN_ALLOC(int, s->lower ? n : 0);
  for (size_t k = 0; k < most; k++) {
    if (k < a->columns) {
      normals[count] = pqn_design_column(a, k);
      if (normals[count].count == n) normals[count].rows = NULL;
      levels[count] = b[k];
    } else {
      const size_t i = (k - a->columns) % n, side = (k - a->columns) / n;
      index[i] = (int)i;
      normals[count] = (pqn_column){1, signs + side, index + i};
      levels[count] = side ? s->upper[i] : -s->lower[i];
    }
    origin[count] = k;
    count += levels[count] < INFINITY;
    if (k < a->columns) s->general = count;
  }
  s->rows = (pqn_rows){n, count, normals, levels};
  s->origin = origin;
}

/* A', from each row's `counts` of entries, and their `columns` and `values`. */
static pqn_design read_normals(pqn_term term, size_t m) {
  const int *counts = pqn_term_ints(term, "counts", m);
  int *start = PQN_ALLOC(int, m + 1);
  start[0] = 0;
  for (size_t i = 0; i < m; i++) {
    if (counts[i] < 0 || counts[i] > INT_MAX - start[i])
      pqn_fail("`A` is damaged, or has too many non-zero entries.");
    start[i + 1] = start[i] + counts[i];
  }
  const size_t entries = (size_t)start[m];
  const int *columns = pqn_term_ints(term, "columns", entries);
  int *index = PQN_ALLOC(int, entries);
  for (size_t i = 0; i < m; i++)
    for (int e = start[i], last = 0; e < start[i + 1]; last = columns[e++]) {
      if (columns[e] <= last || (size_t)columns[e] > term.n)
        pqn_fail("`A` is damaged: its columns are out of range or order.");
      index[e] = columns[e] - 1;
    }
  return (pqn_design){term.n, m, pqn_term_doubles(term, "values", entries),
                      index, start};
}

/* A is finite; `b` may hold Inf, but not -Inf. The prox fails if there is no
 * such point, and takes scratch memory as a scaled one does. */
pqn_operator pqn_build_polyhedron(pqn_term term) {
  const size_t n = term.n, m = pqn_term_length(term, "b");
  const pqn_design normals = read_normals(term, m);
  const pqn_term_box box = pqn_term_bounds(term);
  polyhedron *s = PQN_ALLOC(polyhedron, 1);
  *s = (polyhedron){.sparse = SPARSITY * pqn_design_entries(&normals) <= n * m,
                    .lower = box.lower,
                    .upper = box.upper,
                    .term = term,
                    .x = PQN_ALLOC(double, n),
                    .coefficients = PQN_ALLOC(double, n)};
  list_rows(s, &normals, pqn_term_doubles(term, "b", m));
  s->plain = pqn_face_new(s->rows);
  s->scaled = pqn_face_new(s->rows);
  s->excess = PQN_ALLOC(pqn_excess, s->rows.count);
  s->reentries = PQN_ALLOC(int, s->rows.count);
  s->tolerance = PQN_ALLOC(double, s->rows.count);
  return (pqn_operator){.n = n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project,
                        .lower = box.lower,
                        .upper = box.upper};
}
