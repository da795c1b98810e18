/* One proximal Newton step (Lee, Sun and Saunders, 2014): minimise the
 * quadratic model plus the penalty, then backtrack along the segment to that
 * point. With no penalty it is a step of iteratively reweighted least squares.
 */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/state.h"
#include "model/lasso/tuning.h"

/* The loss at eta; writes the rows' slopes and curvatures. */
static double evaluate_rows(pqn_lasso *l, const double *eta) {
  l->monitor.progress.evaluations++;
  return l->form.family.rows(l->form.z.rows, eta, l->form.y, l->form.weights,
                             l->slope, l->curvature);
}

static void differentiate(pqn_lasso *l, const int *columns, size_t count) {
  pqn_design_cross(&l->form.z, columns, count, l->slope, l->work,
                   l->model.threads);
  for (size_t k = 0; k < count; k++)
    l->gradient[columns[k]] =
        l->work[k] - l->form.shift[columns[k]] * l->slope_sum;
}

static void update_gradient(pqn_lasso *l) {
  const pqn_lasso_form *form = &l->form;
  l->slope_sum = form->intercept ? pqn_sum(form->z.rows, l->slope) : 0;
  differentiate(l, l->model.column, l->model.slots);
  l->checked = l->model.slots == form->z.columns;
  l->thresholds_known = false;
}

void pqn_lasso_evaluate(pqn_lasso *l) {
  const pqn_design *z = &l->form.z;
  pqn_fill(z->rows, l->intercept, l->eta);
  if (l->form.offset)
    pqn_add_scaled(z->rows, l->eta, 1, l->form.offset, l->eta);
  pqn_design_add(z, NULL, z->columns, l->beta, l->eta, l->model.threads);
  l->loss = evaluate_rows(l, l->eta);
  l->rows_stale = false;
  update_gradient(l);
}

/* Picking out the columns outside the working set pays once it is large. */
void pqn_lasso_check(pqn_lasso *l) {
  const pqn_lasso_form *form = &l->form;
  const size_t p = form->z.columns;
  if (l->checked) return;
  l->checked = true;
  if (8 * l->model.slots < p) {
    pqn_design_cross(&form->z, NULL, p, l->slope, l->gradient,
                     l->model.threads);
    pqn_add_scaled(p, l->gradient, -l->slope_sum, form->shift, l->gradient);
    return;
  }
  int *outside = l->model.column_work;
  size_t count = 0;
  for (size_t g = 0; g < form->groups; g++)
    for (size_t j = form->start[g]; j < form->start[g + 1]; j++) {
      outside[count] = (int)j;
      count += !l->set.contains[g];
    }
  differentiate(l, outside, count);
}

/* A Gaussian Hessian serves the whole path. Any other goes out of date, so
 * it must be cheaper. Both must be quicker to apply than the design, unless the
 * problem is too hard to solve by products. */
static pqn_hessian_form choose_form(const pqn_lasso *l, bool exact) {
  const pqn_quadratic *q = &l->model;
  const pqn_design *z = &l->form.z;
  const double cost = pqn_quadratic_cost(q, q->slots);
  if (isfinite(cost) && (exact || l->step.hard)) return PQN_DENSE;
  if (q->slots == z->columns && pqn_quadratic_is_sparse(q)) return PQN_SPARSE;
  const double height = (double)pqn_design_entries(z) / (double)z->columns;
  const double saved =
      STORING_PASSES + (is_quadratic(l) ? PASSES_PER_PENALTY * l->length : 0);
  return cost <= saved &&
                 (double)q->slots <= pqn_max(SLOTS_PER_ROW * height, FEW_SLOTS)
             ? PQN_DENSE
             : PQN_THROUGH_DESIGN;
}

/* Sets up the subproblem at the present fit. */
static void set_up_step(pqn_lasso *l, bool exact) {
  pqn_quadratic *q = &l->model;
  const pqn_hessian_form store = choose_form(l, exact);
  const bool renew =
      l->refresh || (!is_quadratic(l) && (exact || store != PQN_DENSE));
  for (size_t i = 0; renew && !is_quadratic(l) && i < l->form.z.rows; i++)
    l->curvature[i] =
        pqn_max(l->curvature[i], LEAST_CURVATURE * fabs(l->slope[i]));
  pqn_quadratic_prepare(q, renew ? l->curvature : NULL, store);
  l->refresh = false;
  for (size_t slot = 0; slot < q->slots; slot++) {
    const int j = q->column[slot];
    l->step.beta[slot] = l->beta[j];
    q->slope[slot] =
        l->gradient[j] + (l->form.shift[j] - q->mean[slot]) * l->slope_sum;
  }
  l->step.lambda = l->lambda;
  l->step.exact = exact;
}

/* The working set's penalty a share t of the way along the step. */
static double penalty_at(const pqn_lasso *l, double t) {
  const pqn_quadratic *q = &l->model;
  double sum = 0;
  pqn_add_scaled(q->slots, l->step.beta, t - 1, l->change, l->work);
  for (size_t k = 0, slot = 0; k < q->groups; k++) {
    const size_t size = pqn_lasso_group_size(&l->form, (size_t)q->group[k]);
    sum += pqn_lasso_penalty(&l->form, (size_t)q->group[k],
                             size == 1 ? fabs(l->work[slot])
                                       : pqn_norm(size, l->work + slot));
    slot += size;
  }
  return l->lambda * sum;
}

static void advance(pqn_lasso *l, double t, double intercept_change) {
  const pqn_quadratic *q = &l->model;
  for (size_t slot = 0; slot < q->slots; slot++) {
    const int j = q->column[slot];
    const double beta = l->beta[j] + t * l->change[slot];
    l->beta[j] = t == 1 ? l->step.beta[slot]
                        : pqn_clip(beta, l->form.lower[j], l->form.upper[j]);
  }
  l->intercept += t * intercept_change;
}

/* A Gaussian model of every column is the loss itself, and its slope is the
 * gradient, to a rounding error that grows with the coefficients. */
static bool model_is_loss(const pqn_lasso *l, double tolerance) {
  const pqn_quadratic *q = &l->model;
  return is_quadratic(l) && q->stored != PQN_THROUGH_DESIGN &&
         q->slots == l->form.z.columns && l->loss > LEAST_MODEL_LOSS &&
         1e3 * DBL_EPSILON * (1 + pqn_sum_abs(q->slots, l->step.beta)) <
             tolerance;
}

static double step_on_model(pqn_lasso *l, double intercept_change) {
  const pqn_quadratic *q = &l->model;
  double change = 0;
  for (size_t slot = 0; slot < q->slots; slot++) {
    double *gradient = l->gradient + q->column[slot];
    const double slope = pqn_quadratic_slope(q, slot);
    change += l->change[slot] * (*gradient + slope) / 2;
    *gradient = slope;
  }
  advance(l, 1, intercept_change);
  l->loss = pqn_max(l->loss + change, 0);
  l->slope_sum = 0;
  l->rows_stale = true;
  l->monitor.progress.evaluations++;
  return penalty_at(l, 0) - penalty_at(l, 1) - change;
}

/* Tries up to `trials` step lengths, each half the last. */
static double step_on_data(pqn_lasso *l, double intercept_change, int trials) {
  const pqn_quadratic *q = &l->model;
  const size_t n = l->form.z.rows;
  if (l->rows_stale) pqn_lasso_evaluate(l);
  pqn_fill(n, intercept_change, l->eta_change);
  pqn_design_add(&l->form.z, q->column, q->slots, l->change, l->eta_change,
                 q->threads);
  const double penalty = penalty_at(l, 0), start = l->loss + penalty;
  const double whole = penalty_at(l, 1);
  const double promised = pqn_dot(n, l->slope, l->eta_change) + whole - penalty;
  const double noise = 64 * DBL_EPSILON * (start + sqrt(start));
  for (int halvings = 0; halvings < trials; halvings++) {
    const double t = ldexp(1, -halvings);
    pqn_add_scaled(n, l->eta, t, l->eta_change, l->eta_trial);
    const double loss = evaluate_rows(l, l->eta_trial);
    const double fall = start - loss - (t == 1 ? whole : penalty_at(l, t));
    if (fall >= -ARMIJO * t * promised - noise) {
      double *before = l->eta;
      l->eta = l->eta_trial;
      l->eta_trial = before;
      advance(l, t, intercept_change);
      l->loss = loss;
      if (l->lambda == 0) l->last_reach = t * pqn_max_abs(n, l->eta_change);
      update_gradient(l);
      return fall;
    }
    l->refresh = !is_quadratic(l);
  }
  pqn_lasso_evaluate(l);
  return 0;
}

/* A coefficient stops at zero, and at its bounds. Returns false if none moves.
 */
static bool follow_trend(pqn_lasso *l, double distance) {
  const pqn_quadratic *q = &l->model;
  bool moves = false;
  for (size_t slot = 0; slot < q->slots; slot++) {
    const int j = q->column[slot];
    const double beta = l->beta[j], next = beta + distance * l->trend[j];
    l->step.beta[slot] = pqn_clip(beta * next > 0 ? next : 0, l->form.lower[j],
                                  l->form.upper[j]);
    l->change[slot] = l->step.beta[slot] - beta;
    moves |= l->change[slot] != 0;
  }
  return moves;
}

void pqn_lasso_extrapolate(pqn_lasso *l, double distance) {
  pqn_quadratic *q = &l->model;
  if (is_quadratic(l)) set_up_step(l, false);
  if (!follow_trend(l, distance)) return;
  if (!model_is_loss(l, l->monitor.control->tol)) {
    step_on_data(l, distance * l->intercept_trend, 1);
    return;
  }
  pqn_quadratic_try(q, NULL, q->slots, l->change);
  pqn_quadratic_accept(q);
  step_on_model(l, -l->slope_sum / q->total -
                       pqn_dot(q->slots, q->mean, l->change));
}

double pqn_lasso_newton_step(pqn_lasso *l, double tolerance, bool exact) {
  const pqn_quadratic *q = &l->model;
  const size_t rounds = l->monitor.control->inner_iter;
  set_up_step(l, exact);
  pqn_lasso_solve_step(&l->step, tolerance, rounds > 0 ? rounds : ROUNDS);
  for (size_t slot = 0; slot < q->slots; slot++)
    l->change[slot] = l->step.beta[slot] - l->beta[q->column[slot]];
  const double intercept_change =
      -l->slope_sum / q->total - pqn_dot(q->slots, q->mean, l->change);
  return !exact && model_is_loss(l, tolerance)
             ? step_on_model(l, intercept_change)
             : step_on_data(l, intercept_change, MOST_HALVINGS);
}
