/* In y = z / sqrt(steps) the metric is Euclidean. If the active normals there
 * are Q R and their levels are b, the projection takes Q c from the point,
 * where c = Q'y - R^-T b, and the multipliers are R^-1 c. What rounding leaves
 * of the equations is then projected away in turn, until each holds to the
 * accuracy of its own terms. */
#include "operator/face.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

#define PQN_KERNEL_FILE "operator/face_kernels.h"
#include "linalg/each_isa.h"

/* Iterative refinement that has not met the equations by now will not. */
enum { MOST_REFINEMENTS = 8 };

/* The factors' own room is this many times the rows' entries, for fill-in, and
 * a constant that spares small problems from ever outgrowing it. */
enum { FILL_IN = 3, LEAST_ROOM = 65536 };

/* Updates lengthen the factors. A rebuild pays once they cost twice as much as
 * fresh ones, plus about this many passes over the coordinates. */
enum { REBUILD_PASSES = 8 };

/* Rows that meet at a smaller angle than this differ mainly in their light
 * coordinates. Updates would pass those through the heavy ones and lose them,
 * so the factors are then rebuilt after each change. */
static const double NARROW = 1e-3;

void pqn_rows_excess(const pqn_rows *rows, const int *which, size_t k,
                     const double *z, pqn_excess *out) {
  PQN_DISPATCH(excess)(rows, which, k, z, out);
}

pqn_face pqn_face_new(pqn_rows rows) {
  const size_t n = rows.n, most = pqn_min_size(n, rows.count);
  size_t entries = n;
  for (size_t i = 0; i < rows.count; i++) entries += rows.normals[i].count;
  const size_t room =
      pqn_min_size(FILL_IN * (most + 1) * n, LEAST_ROOM + FILL_IN * entries);
  return (pqn_face){.rows = rows,
                    .steps = PQN_ALLOC(double, n),
                    .units = PQN_ALLOC(double, n),
                    .scales = PQN_ALLOC(double, rows.count),
                    .carried = PQN_ALLOC(double, rows.count),
                    .is_active = PQN_ALLOC(bool, rows.count),
                    .active = PQN_ALLOC(int, most),
                    .multipliers = PQN_ALLOC(double, most),
                    .qr = pqn_qr_new(n, most, room),
                    .excess = PQN_ALLOC(pqn_excess, most),
                    .move = PQN_ALLOC(double, n),
                    .part = PQN_ALLOC(double, most)};
}

/* Steps that differ by a common factor give the same projection. */
static bool has_metric(const pqn_face *face, const double *steps) {
  const double factor = steps ? face->steps[0] / steps[0] : face->steps[0];
  for (size_t i = 0; i < face->rows.n; i++) {
    const double step = steps ? factor * steps[i] : factor;
    if (!(fabs(step - face->steps[i]) <= 4 * DBL_EPSILON * face->steps[i]))
      return false;
  }
  return true;
}

static void set_metric(pqn_face *face, const double *steps) {
  for (size_t i = 0; i < face->rows.n; i++) {
    face->steps[i] = steps ? steps[i] : 1;
    face->units[i] = sqrt(face->steps[i]);
  }
  face->graded = false;
  for (size_t row = 0; row < face->rows.count; row++) {
    const pqn_column a = face->rows.normals[row];
    for (size_t k = 0; k < a.count; k++)
      face->move[k] = a.values[k] * face->units[a.rows ? (size_t)a.rows[k] : k];
    const double length = pqn_norm(a.count, face->move);
    face->scales[row] = length > 0 ? 1 / pqn_max(length, DBL_MIN) : 1;
    for (size_t k = 0; k < a.count; k++)
      face->graded |=
          a.values[k] != 0 && fabs(face->move[k]) < NARROW * NARROW * length;
  }
}

const void *pqn_face_open(pqn_face *face, const double *steps, bool all) {
  const void *mark = pqn_mark();
  if (!face->started || !has_metric(face, steps)) {
    if (!face->started || all)
      for (size_t row = 0; row < face->rows.count; row++)
        face->is_active[row] = all;
    if (!face->started) pqn_fill(face->rows.count, 0, face->carried);
    set_metric(face, steps);
    face->started = face->stale = true;
  }
  if (face->stale) pqn_face_rebuild(face);
  return mark;
}

void pqn_face_close(pqn_face *face, const void *mark) {
  face->stale = !pqn_qr_keep(face->qr);
  pqn_release(mark);
}

double pqn_face_load(pqn_face *face, int row) {
  return pqn_qr_load(face->qr, face->rows.normals[row], face->scales[row],
                     face->units);
}

void pqn_face_append(pqn_face *face, int row) {
  pqn_qr_append(face->qr);
  face->is_active[row] = true;
  face->multipliers[face->size] = 0;
  face->active[face->size++] = row;
  face->updated = true;
}

void pqn_face_rebuild(pqn_face *face) {
  for (size_t j = 0; j < face->size; j++)
    face->carried[face->active[j]] = face->multipliers[j];
  pqn_qr_clear(face->qr);
  face->size = 0;
  /* Bounds go first, where they need no rotation. */
  for (int bounds = 1; bounds >= 0; bounds--)
    for (int row = 0; row < (int)face->rows.count; row++) {
      if (!face->is_active[row] ||
          (face->rows.normals[row].count == 1) != bounds)
        continue;
      if (!bounds) pqn_poll();
      face->is_active[row] = false;
      if (pqn_face_load(face, row) > 0) pqn_face_append(face, row);
    }
  for (size_t j = 0; j < face->size; j++)
    face->multipliers[j] = face->carried[face->active[j]];
  face->fresh_cost = pqn_qr_cost(face->qr);
  face->updated = false;
}

static bool is_narrow(const pqn_face *face) {
  return face->graded && pqn_qr_least_pivot(face->qr) < NARROW;
}

void pqn_face_refresh(pqn_face *face) {
  if (!face->updated) return;
  if (is_narrow(face) ||
      pqn_qr_cost(face->qr) >
          2 * face->fresh_cost + REBUILD_PASSES * face->rows.n)
    pqn_face_rebuild(face);
}

void pqn_face_remove(pqn_face *face, size_t position) {
  face->updated = true;
  face->is_active[face->active[position]] = false;
  face->size--;
  for (size_t j = position; j < face->size; j++) {
    face->active[j] = face->active[j + 1];
    face->multipliers[j] = face->multipliers[j + 1];
  }
  if (is_narrow(face) || pqn_qr_remove(face->qr, position) < face->size)
    pqn_face_rebuild(face);
}

/* z = x - Q c. A coordinate that cancels is zero, and one that a row fixes
 * alone is exact. */
static void subtract(pqn_face *face, const double *x, const double *c,
                     double *z) {
  pqn_qr_expand(face->qr, c, face->move);
  for (size_t i = 0; i < face->rows.n; i++) {
    const double value = x[i] - face->units[i] * face->move[i];
    z[i] = fabs(value) <= 8 * DBL_EPSILON * fabs(x[i]) ? 0 : value;
  }
  for (size_t j = 0; j < face->size; j++) {
    const pqn_column a = face->rows.normals[face->active[j]];
    if (a.count == 1)
      z[a.rows ? a.rows[0] : 0] =
          face->rows.levels[face->active[j]] / a.values[0];
  }
}

/* Stores what is left of the equations in `part`. Is any of it more than noise?
 */
static bool is_unmet(pqn_face *face, const double *z) {
  bool unmet = false;
  pqn_rows_excess(&face->rows, face->active, face->size, z, face->excess);
  for (size_t j = 0; j < face->size; j++) {
    const pqn_excess e = face->excess[j];
    unmet |= fabs(e.value) > e.noise;
    face->part[j] = fabs(e.value) > e.noise / 4
                        ? face->scales[face->active[j]] * e.value
                        : 0;
  }
  return unmet;
}

void pqn_face_project(pqn_face *face, const double *x, double *z) {
  const size_t k = face->size;
  double *c = face->multipliers, *part = face->part;
  for (size_t i = 0; i < face->rows.n; i++)
    face->move[i] = x[i] / face->units[i];
  pqn_qr_reduce(face->qr, face->move, c);
  for (size_t j = 0; j < k; j++)
    part[j] =
        face->scales[face->active[j]] * face->rows.levels[face->active[j]];
  pqn_qr_solve_transposed(face->qr, part);
  pqn_add_scaled(k, c, -1, part, c);
  subtract(face, x, c, z);
  for (int round = 0; is_unmet(face, z) && round < MOST_REFINEMENTS; round++) {
    pqn_qr_solve_transposed(face->qr, part);
    pqn_add_scaled(k, c, 1, part, c);
    subtract(face, z, part, z);
  }
  face->distance = pqn_norm(k, c);
  pqn_qr_solve(face->qr, c);
}
