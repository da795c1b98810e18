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
 * rows must change, they change at once and the factors are rebuilt. Such leaps
 * need not converge, so they end once they stop gaining distance. */
#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/face.h"
#include "operator/kinds.h"

enum {
  MOST_LEAPS = 200,
  MOST_SETBACKS = 3,
  MOST_REVIEWS = 8,
  MOST_RETURNS = 8
};

/* An excess within this multiple of its noise never proves a conflict. */
static const double DOUBT = 1024;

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
  double *pardon; /* an excess that has been found to be noise, for each row */
  int *returns;   /* how often each row has been admitted to no gain */
  double *coefficients;
  double furthest; /* the largest distance so far */
  int leaps, setbacks;
} polyhedron;

static bool is_violated(const polyhedron *s, size_t row) {
  const pqn_excess e = s->excess[row];
  return e.value > e.noise && e.value > s->pardon[row] &&
         !s->face->is_active[row];
}

/* Counts the violated rows in a range, and finds the one that is furthest. */
static size_t survey(const polyhedron *s, size_t first, size_t end,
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

/* Projects onto the active rows, and drops those that pull until none does. */
static void settle(polyhedron *s) {
  pqn_face *face = s->face;
  for (;;) {
    pqn_face_project(face, s->x, s->z);
    const size_t count = count_negative(face);
    if (count == 0) return;
    if (count <= pqn_min_size(1 + face->size / 8, 4)) {
      for (size_t j = face->size; j-- > 0;)
        if (j < face->size && face->multipliers[j] < 0)
          pqn_face_remove(face, j);
      pqn_face_tidy(face);
    } else {
      for (size_t j = 0; j < face->size; j++)
        if (face->multipliers[j] < 0) face->is_active[face->active[j]] = false;
      pqn_face_rebuild(face);
    }
    pqn_poll();
  }
}

static bool may_leap(const polyhedron *s) {
  return s->leaps < MOST_LEAPS && s->setbacks < MOST_SETBACKS;
}

/* Makes all the violated rows in a range active. */
static void leap(polyhedron *s, size_t first, size_t end) {
  const double before = s->face->distance;
  /* Sparse rows go after the active ones, so as to displace none of them. */
  const bool append = s->sparse && end <= s->general;
  for (size_t row = first; row < end; row++) {
    if (!is_violated(s, row)) continue;
    if (!append)
      s->face->is_active[row] = true;
    else if (pqn_face_load(s->face, (int)row) > 0)
      pqn_face_append(s->face, (int)row);
    if (row % 64 == 0) pqn_poll();
  }
  (append ? pqn_face_tidy : pqn_face_rebuild)(s->face);
  settle(s);
  s->leaps++;
  s->setbacks += !(s->face->distance > before);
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

__attribute__((noreturn)) static void refuse(const polyhedron *s, int row) {
  const pqn_face *face = s->face;
  size_t *rows = PQN_ALLOC(size_t, face->size + 1), count = 0;
  rows[count++] = s->origin[row];
  for (size_t j = 0; j < face->size; j++)
    if (s->coefficients[j] < 0) rows[count++] = s->origin[face->active[j]];
  pqn_term_conflict(s->term, count, rows);
}

/* The active row whose multiplier reaches zero first as the new row's rises,
 * and that rise. Returns the number of active rows if none does. */
static size_t find_blocker(const polyhedron *s, double *rise) {
  const pqn_face *face = s->face;
  size_t blocker = face->size;
  *rise = INFINITY;
  for (size_t j = 0; j < face->size; j++) {
    if (!(s->coefficients[j] > 0)) continue;
    const double ratio = pqn_max(face->multipliers[j], 0) / s->coefficients[j];
    if (ratio < *rise || blocker == face->size) {
      *rise = ratio;
      blocker = j;
    }
  }
  return blocker;
}

/* Makes a violated row active, unless its excess proves to be noise. */
static void admit(polyhedron *s, int row) {
  pqn_face *face = s->face;
  const pqn_excess e = s->excess[row];
  double excess = face->scales[row] * e.value, rise;
  /* Rows that barely matter could otherwise displace each other for ever. */
  if (e.value <= DOUBT * e.noise) s->pardon[row] = 2 * e.value;
  for (size_t drops = 0;; drops++) {
    const double distance = pqn_face_load(face, row);
    pqn_qr_coefficients(face->qr, s->coefficients);
    const size_t blocker = find_blocker(s, &rise);
    const bool blocked = blocker < face->size;
    const double doubt = distance == 0 && !blocked ? DOUBT : 2;
    if (distance < NEARLY_DEPENDENT &&
        e.value <= doubt * inherited_noise(s, row)) {
      s->pardon[row] = 2 * e.value;
      if (drops == 0) return;
      break;
    }
    if (distance == 0 && !blocked) refuse(s, row);
    if (distance > 0 && !(rise * distance * distance < excess)) {
      pqn_face_append(face, row);
      break;
    }
    if (drops >= 32 && distance > 0 &&
        (size_t)face->active[blocker] >= s->general && may_leap(s)) {
      leap(s, (size_t)row, (size_t)row + 1);
      return;
    }
    excess -= rise * distance * distance;
    pqn_add_scaled(face->size, face->multipliers, -rise, s->coefficients,
                   face->multipliers);
    pqn_face_remove(face, blocker);
    pqn_poll();
  }
  pqn_face_tidy(face);
  pqn_face_project(face, s->x, s->z);
}

static void forget_cycles(polyhedron *s) {
  memset(s->returns, 0, s->rows.count * sizeof *s->returns);
  s->furthest = 0;
}

/* A row that keeps returning, to no gain, is violated only by the rounding
 * error of a distant x. Then z is as good a point to project, and has no such
 * error. */
static void break_cycle(polyhedron *s, int row) {
  if (s->face->distance > (1 + 16 * DBL_EPSILON) * s->furthest) {
    s->furthest = s->face->distance;
  } else if (++s->returns[row] >= MOST_RETURNS) {
    pqn_copy(s->rows.n, s->z, s->x);
    forget_cycles(s);
    settle(s);
  }
}

/* Deals with some violated row. Returns false if there is none. */
static bool improve(polyhedron *s) {
  const size_t all = s->rows.count;
  int row = 0;
  pqn_rows_excess(&s->rows, NULL, all, s->z, s->excess);
  const size_t rows = survey(s, 0, s->general, &row);
  const size_t bounds = rows > 0 ? 0 : survey(s, s->general, all, &row);
  if (rows + bounds == 0) return false;
  const size_t dear = s->sparse ? 0 : pqn_min_size(s->general, s->face->size);
  if (s->sparse && rows >= 16 && may_leap(s)) {
    leap(s, 0, s->general);
  } else if (bounds >= 8 + dear / 4 && may_leap(s)) {
    leap(s, s->general, all);
  } else {
    admit(s, row);
    break_cycle(s, row);
  }
  return true;
}

static bool is_inside(const polyhedron *s, const double *x) {
  for (size_t first = 0; first < s->rows.count; first += 16) {
    const pqn_rows batch = {s->rows.n, pqn_min_size(16, s->rows.count - first),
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
  const size_t most_steps = 1000 + 100 * s->rows.count;
  pqn_fill(s->rows.count, 0, s->pardon);
  s->leaps = s->setbacks = 0;
  /* Rounding may leave a multiplier negative, which calls for another look. */
  for (int review = 0; review < MOST_REVIEWS; review++) {
    settle(s);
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
  *s = (polyhedron){.sparse = 16 * pqn_design_entries(&normals) <= n * m,
                    .lower = box.lower,
                    .upper = box.upper,
                    .term = term,
                    .x = PQN_ALLOC(double, n),
                    .coefficients = PQN_ALLOC(double, n)};
  list_rows(s, &normals, pqn_term_doubles(term, "b", m));
  s->plain = pqn_face_new(s->rows);
  s->scaled = pqn_face_new(s->rows);
  s->excess = PQN_ALLOC(pqn_excess, s->rows.count);
  s->returns = PQN_ALLOC(int, s->rows.count);
  s->pardon = PQN_ALLOC(double, s->rows.count);
  return (pqn_operator){.n = n,
                        .state = s,
                        .prox = project,
                        .scaled_prox = scaled_project,
                        .lower = box.lower,
                        .upper = box.upper};
}
