/* One sweep of block coordinate ascent on log det W (Banerjee, El Ghaoui and
 * d'Aspremont, 2008; Friedman, Hastie and Tibshirani, 2008).
 *
 * With the rest of W fixed, the best column j is W b, where b solves a lasso
 * with Gram matrix W. The residual variance W[j, j] - b' W b is then a Schur
 * complement, so W stays positive definite as long as it is positive. It is
 * kept above a floor by raising W[j, j], which is the dual of a cap on K[j, j].
 * So a sweep is safe from any positive definite W, feasible or not, for any S,
 * and however loosely the lassos are solved. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/component.h"
#include "model/ggm/scan.h"
#include "model/ggm/tuning.h"

/* Writing a row of W touches a cache line in every column, so rows are written
 * this many at a time. */
enum { PANEL = 32 };

/* Gives the lasso the members that it lacks, with the coefficients in `beta`,
 * or zeros if that is NULL. */
static void extend_lasso(pqn_ggm_workspace *work, const double *beta) {
  pqn_ggm_lasso *q = &work->lasso;
  for (; q->size < work->set.size; q->size++) {
    q->beta[q->size] = beta ? beta[q->index[q->size]] : 0;
    q->bound[q->size] = work->bound[q->index[q->size]];
  }
}

/* The working set starts as the column's last edges, and the edges that other
 * columns have found since, which they left at their bounds in W. */
static void open_set(const pqn_ggm_component *c, size_t j, bool bordering) {
  pqn_ggm_workspace *work = c->work;
  const pqn_ggm_regression *last = &c->regression[j];
  const size_t rows = bordering ? j : c->size;
  const size_t found =
      bordering ? 0
                : pqn_ggm_outside(rows, c->w + j * c->stride, work->centre,
                                  work->bound, NEAR_BOUND, work->list);
  for (size_t t = 0; t < found; t++) {
    pqn_working_set_add(&work->set, (size_t)work->list[t]);
    work->column[work->list[t]] = 0;
  }
  for (size_t t = 0; t < last->count; t++) {
    const int i = last->index[t] - (int)c->first;
    if (i < 0 || (size_t)i >= rows || isinf(work->bound[i])) continue;
    pqn_working_set_add(&work->set, (size_t)i);
    work->column[i] = last->beta[t];
  }
  /* A set in order is faster to gather. */
  pqn_working_set_sort(&work->set, rows);
  work->lasso.size = 0;
  extend_lasso(work, work->column);
}

/* Brings the set's columns, from number `kept`, up to date with the rows of the
 * panel that have not been written yet. */
static void patch_set(const pqn_ggm_component *c, size_t kept, size_t j) {
  size_t *patched = c->work->patched;
  const pqn_ggm_lasso *q = &c->work->lasso;
  for (size_t t = kept; t < q->size; t++) {
    const size_t k = (size_t)q->index[t];
    if (k / PANEL == j / PANEL) continue;
    for (size_t i = pqn_max_size(j - j % PANEL, patched[k]); i < j; i++)
      c->w[i + k * c->stride] = c->w[k + i * c->stride];
    patched[k] = j;
  }
}

/* column = W b */
static void predict_column(const pqn_ggm_component *c, size_t rows) {
  pqn_ggm_workspace *work = c->work;
  const pqn_ggm_lasso *q = &work->lasso;
  size_t count = 0;
  for (size_t t = 0; t < q->size; t++) {
    work->list[count] = q->index[t];
    work->values[count] = q->beta[t];
    count += q->beta[t] != 0;
  }
  pqn_combine(rows, c->w, c->stride, work->list, count, work->values,
              work->column);
}

/* Adds the entries of the new column that lie furthest outside their box.
 * Returns false if all together are within `tol`. */
static bool grow_set(pqn_ggm_workspace *work, size_t rows, double tol) {
  const size_t found = pqn_ggm_outside(rows, work->column, work->centre,
                                       work->bound, 1, work->list);
  pqn_working_set *set = &work->set;
  for (size_t t = 0; t < found; t++) {
    const size_t i = (size_t)work->list[t];
    pqn_working_set_offer(
        set, i, fabs(work->column[i] - work->centre[i]) - work->bound[i]);
  }
  if (!(pqn_dot(set->offered, set->violation, set->violation) > tol * tol))
    return false;
  pqn_working_set_grow(set, LEAST_COLUMN_GROWTH);
  extend_lasso(work, NULL);
  return true;
}

/* Leaves b in the workspace's lasso, and W b in its column. */
static void regress(const pqn_ggm_component *c, size_t j,
                    pqn_ggm_sweep_plan plan) {
  pqn_ggm_workspace *work = c->work;
  pqn_ggm_lasso *q = &work->lasso;
  const size_t rows = plan.bordering ? j : c->size;
  open_set(c, j, plan.bordering);
  for (size_t round = 0, kept = 0;; round++) {
    patch_set(c, kept, j);
    pqn_ggm_gather(q, kept, c->w, c->stride);
    for (size_t t = 0; t < q->size; t++)
      q->gradient[t] = (round > 0 ? work->column[q->index[t]] : 0) -
                       work->centre[q->index[t]];
    if (round == 0) pqn_ggm_complete_gradient(q);
    pqn_ggm_solve_lasso(q, plan.tol);
    predict_column(c, rows);
    kept = q->size;
    if (round == MOST_GROWTHS || !grow_set(work, rows, plan.tol)) break;
  }
}

/* Stores b, empties the working set, and returns b' W b. */
static double close_set(const pqn_ggm_component *c, size_t j) {
  pqn_ggm_workspace *work = c->work;
  const pqn_ggm_lasso *q = &work->lasso;
  pqn_ggm_regression *regression = &c->regression[j];
  double explained = 0;
  size_t count = 0;
  pqn_ggm_reserve(work, regression, q->size);
  for (size_t t = 0; t < q->size; t++) {
    explained += q->beta[t] * work->column[q->index[t]];
    regression->index[count] = q->index[t] + (int)c->first;
    regression->beta[count] = q->beta[t];
    count += q->beta[t] != 0;
  }
  regression->count = count;
  pqn_working_set_clear(&work->set);
  return explained;
}

/* For a positive semidefinite S, K[j, j] is at most about the reciprocal of the
 * column's least bound, so this floor seldom binds at the solution. */
static double default_floor(const pqn_ggm_lasso *q) {
  double least = 0.2;
  for (size_t t = 0; t < q->size; t++)
    least = pqn_min(least, q->bound[t] > 0 ? q->bound[t] : 0.002);
  return pqn_max(least / 2, 1e-7);
}

static void update_column(const pqn_ggm_component *c, size_t j,
                          pqn_ggm_sweep_plan plan,
                          pqn_ggm_sweep_report *report) {
  pqn_ggm_workspace *work = c->work;
  const size_t rows = plan.bordering ? j + 1 : c->size;
  pqn_ggm_load_box(c, j, rows);
  regress(c, j, plan);
  const double explained = close_set(c, j);
  const double floor = plan.relax * default_floor(&work->lasso);
  double residual = work->centre[j] - explained;
  work->column[j] = work->centre[j];
  if (!(residual >= floor)) {
    report->excess += floor - residual;
    report->floor = pqn_max(report->floor, floor);
    residual = floor;
    work->column[j] = explained + floor;
  }
  c->regression[j].precision = 1 / residual;
  const double change =
      pqn_ggm_replace(rows, work->column, c->w + j * c->stride);
  report->moved.change += change;
  report->moved.weighted += change / (residual * residual);
  const size_t first = j - j % PANEL;
  for (size_t k = first; k < pqn_min_size(first + PANEL, rows); k++)
    c->w[j + k * c->stride] = c->w[k + j * c->stride];
}

pqn_ggm_sweep_report pqn_ggm_sweep(const pqn_ggm_component *c,
                                   pqn_ggm_sweep_plan plan) {
  pqn_ggm_sweep_report report = {0};
  memset(c->work->patched, 0, c->size * sizeof(size_t));
  for (size_t first = 0; first < c->size; first += PANEL) {
    const size_t end = pqn_min_size(first + PANEL, c->size);
    for (size_t j = first; j < end; j++) update_column(c, j, plan, &report);
    pqn_mirror_columns(plan.bordering ? end : c->size, first, end - first, c->w,
                       c->stride);
    pqn_poll();
  }
  return report;
}
