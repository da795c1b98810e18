/* Standardisation of the columns, the response and the penalty. */
#include "model/lasso/standard_form.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/tuning.h"

typedef struct {
  double mean, sd; /* sd is 0 if the values differ by rounding error alone */
} moments;

/* Deviations are taken from the first value, so that they keep their digits,
 * and are scaled, so that their squares cannot overflow. `work` holds
 * 3 n doubles. */
static moments column_moments(pqn_column c, size_t n, const double *weights,
                              double *work) {
  double *deviation = work, *weighted = work + n, *gathered = work + 2 * n;
  const double origin = c.count == n ? c.values[0] : 0;
  const double size = pqn_max(pqn_max_abs(c.count, c.values), DBL_MIN);
  const double unit = ldexp(1, -ilogb(size)), from = unit * origin;
  double absent = 0;
  if (c.count < n) {
    for (size_t e = 0; e < c.count; e++) gathered[e] = weights[c.rows[e]];
    weights = gathered;
    absent = pqn_max(1 - pqn_sum(c.count, weights), 0);
  }
  pqn_scale(c.count, unit, c.values, deviation);
  pqn_shift_and_scale(c.count, deviation, -from, 1, deviation);
  const double mean = pqn_dot(c.count, weights, deviation);
  if (pqn_max_abs(c.count, deviation) <= CONSTANT)
    return (moments){(from + mean) / unit, 0};
  pqn_shift_and_scale(c.count, deviation, -mean, 1, deviation);
  pqn_multiply(c.count, weights, deviation, weighted);
  const double variance =
      pqn_dot(c.count, weighted, deviation) + absent * mean * mean;
  return (moments){(from + mean) / unit, sqrt(variance) / unit};
}

/* Sets a group's scales, and marks the columns that can be `used`. One factor
 * must serve all its columns beyond the s of the penalty, or the penalty would
 * no longer be a plain norm. */
static void scale_group(const pqn_lasso_problem *problem, pqn_lasso_form *form,
                        size_t group, bool *used, double *work) {
  const size_t n = problem->n;
  double common = 0, varying = 0;
  for (size_t j = form->start[group]; j < form->start[group + 1]; j++) {
    const pqn_column c = pqn_design_column(&form->z, j);
    const moments m = column_moments(c, n, problem->weights, work);
    const double size = problem->intercept ? m.sd : hypot(m.mean, m.sd);
    const double s = m.sd > 0 ? m.sd : size;
    form->scale[j] = problem->standardize && s > 0 ? s : 1;
    form->centre[j] = problem->intercept && c.count == n ? m.mean : 0;
    form->shift[j] = problem->intercept ? m.mean - form->centre[j] : 0;
    common = hypot(common, size / form->scale[j]);
    varying += size > 0;
    used[j] = size > 0;
  }
  common = common > 0 ? common / sqrt(varying) : 1;
  const double weight = pqn_min(problem->penalty[group] / common, DBL_MAX);
  form->weight[group] = weight;
  form->inverse_weight[group] = 1 / weight;
  form->penalty[group] = problem->alpha * weight;
  form->ridge[group] = pqn_min((1 - problem->alpha) * weight / common, DBL_MAX);
  for (size_t j = form->start[group]; j < form->start[group + 1]; j++) {
    const double scale = form->scale[j] *= common;
    if (!isfinite(scale) || !isfinite(1 / scale))
      pqn_fail("Column %.0f of `x` is too large or too small; rescale it.",
               (double)form->source[j] + 1);
    form->shift[j] /= scale;
    form->lower[j] = problem->lower[form->source[j]] * scale / form->y_scale;
    form->upper[j] = problem->upper[form->source[j]] * scale / form->y_scale;
    form->bounded |= isfinite(form->lower[j]) || isfinite(form->upper[j]);
  }
}

static void scale_response(const pqn_lasso_problem *problem,
                           pqn_lasso_form *form, double *work) {
  const size_t n = problem->n;
  double *y = pqn_clone(n, problem->y);
  if (problem->offset) pqn_add_scaled(n, y, -1, problem->offset, y);
  const moments m =
      column_moments((pqn_column){n, y, NULL}, n, problem->weights, work);
  const double size = problem->intercept ? m.sd : hypot(m.mean, m.sd);
  if (size > 1e150 || (size > 0 && size < 1e-150))
    pqn_fail("`y` is too large or too small to square; rescale it.");
  form->y_centre = problem->intercept ? m.mean : 0;
  form->y_scale = size > 0 ? size : 1;
  form->lambda_unit = form->y_scale;
  form->loss_unit = form->y_scale * form->y_scale;
  pqn_shift_and_scale(n, y, -form->y_centre, size > 0 ? 1 / size : 0, y);
  form->y = y;
  form->offset = NULL;
}

static void scale_weights(const pqn_lasso_problem *problem,
                          pqn_lasso_form *form) {
  const size_t n = problem->n;
  form->y_mean = pqn_dot(n, problem->weights, problem->y);
  form->lambda_unit = form->loss_unit = 1;
  if (!problem->family.unit) return;
  const double unit = problem->family.unit(form->y_mean);
  if (unit > 1e150 || unit < 1e-150)
    pqn_fail("`y` is too large or too small to work with; rescale it.");
  double *weights = PQN_ALLOC(double, n);
  pqn_scale(n, 1 / unit, problem->weights, weights);
  form->weights = weights;
  form->lambda_unit = form->loss_unit = unit;
}

/* The entries of a sparse copy, or SIZE_MAX if a dense one would be quicker. */
static size_t sparse_entries(const pqn_design *x, pqn_routes *routes) {
  if (pqn_design_is_sparse(x)) return pqn_design_entries(x);
  const size_t most =
      pqn_min_size(pqn_design_entries(x) / SPARSE_SLOWNESS, INT_MAX - 1);
  size_t entries = 0;
  for (size_t j = 0; j < x->columns; j++) {
    const double *values = x->values + j * x->rows;
    for (size_t i = 0; i < x->rows; i++) entries += values[i] != 0;
    if (entries > most) return SIZE_MAX;
  }
  return pqn_take_route(routes, "sparse_copy", true) ? entries : SIZE_MAX;
}

/* For each row of x, its number among the rows to fit, or -1. */
static const int *number_rows(const pqn_lasso_problem *problem) {
  int *place = PQN_ALLOC(int, problem->x.rows);
  for (size_t i = 0; i < problem->x.rows; i++)
    place[i] = problem->rows ? -1 : (int)i;
  for (size_t i = 0; problem->rows && i < problem->n; i++)
    place[problem->rows[i] - 1] = (int)i;
  return place;
}

/* Copies a column's entries in the rows to fit, and returns their number. The
 * outputs have room for one more. With `rows`, the copy is sparse. */
static size_t copy_column(const pqn_lasso_problem *problem, pqn_column c,
                          const int *place, double *values, int *rows) {
  if (!rows) {
    if (!problem->rows) pqn_copy(c.count, c.values, values);
    for (size_t i = 0; problem->rows && i < problem->n; i++)
      values[i] = c.values[problem->rows[i] - 1];
    return problem->n;
  }
  size_t count = 0;
  for (size_t e = 0; e < c.count; e++) {
    values[count] = c.values[e];
    rows[count] = place[c.rows ? (size_t)c.rows[e] : e];
    count += (rows[count] >= 0) & (values[count] != 0);
  }
  return count;
}

pqn_lasso_form pqn_lasso_standardise(const pqn_lasso_problem *problem,
                                     pqn_routes *routes) {
  const pqn_design *x = &problem->x;
  const pqn_groups *groups = &problem->groups;
  /* The groups' offsets need not begin at 0. */
  size_t *start = PQN_ALLOC(size_t, groups->count + 1);
  for (size_t g = 0; g <= groups->count; g++)
    start[g] = groups->start[g] - groups->start[0];
  const size_t p = start[groups->count];
  const size_t entries = sparse_entries(x, routes);
  const bool sparse = entries < SIZE_MAX;
  const size_t room = sparse ? entries + 1 : problem->n * p;
  const int *place = sparse ? number_rows(problem) : NULL;
  double *values = PQN_ALLOC(double, room);
  int *rows = sparse ? PQN_ALLOC(int, room) : NULL;
  int *offsets = sparse ? PQN_ALLOC_ZEROS(int, p + 1) : NULL;
  double *work = PQN_ALLOC(double, 3 * problem->n);
  pqn_lasso_form form = {.z = {problem->n, p, values, rows, offsets},
                         .y = problem->y,
                         .weights = problem->weights,
                         .groups = groups->count,
                         .start = start,
                         .offset = problem->offset,
                         .weight = PQN_ALLOC(double, groups->count),
                         .penalty = PQN_ALLOC(double, groups->count),
                         .ridge = PQN_ALLOC(double, groups->count),
                         .inverse_weight = PQN_ALLOC(double, groups->count),
                         .alpha = problem->alpha,
                         .lower = PQN_ALLOC(double, p),
                         .upper = PQN_ALLOC(double, p),
                         .source = PQN_ALLOC(size_t, p),
                         .centre = PQN_ALLOC(double, p),
                         .scale = PQN_ALLOC(double, p),
                         .shift = PQN_ALLOC(double, p),
                         .y_scale = 1,
                         .family = problem->family,
                         .intercept = problem->intercept};
  if (problem->family.quadratic)
    scale_response(problem, &form, work);
  else
    scale_weights(problem, &form);
  for (size_t j = 0; j < p; j++)
    form.source[j] = groups->member ? groups->member[j] : groups->start[0] + j;
  bool *used = PQN_ALLOC(bool, p);
  size_t filled = 0;
  for (size_t g = 0; g < groups->count; g++) {
    for (size_t j = start[g]; j < start[g + 1]; j++) {
      filled +=
          copy_column(problem, pqn_design_column(x, form.source[j]), place,
                      values + filled, sparse ? rows + filled : NULL);
      if (sparse) offsets[j + 1] = (int)filled;
    }
    scale_group(problem, &form, g, used, work);
    for (size_t j = start[g]; j < start[g + 1]; j++) {
      const pqn_column c = pqn_design_column(&form.z, j);
      pqn_shift_and_scale(c.count, c.values, -form.centre[j],
                          used[j] ? 1 / form.scale[j] : 0,
                          values + (c.values - values));
    }
    if (g % 64 == 0) pqn_poll();
  }
  return form;
}
