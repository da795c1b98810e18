/* The lasso's path. Each penalty starts from the last one's solution, and is
 * solved by proximal Newton steps on a working set. Groups join it by the
 * strong rule (Tibshirani and others, 2012) or by violating their optimality
 * conditions, which are checked in every column before a fit is accepted. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/state.h"
#include "model/lasso/tuning.h"

static double violation(const pqn_lasso *l, size_t group) {
  const size_t j = l->form.start[group];
  if (l->form.plain) {
    const double beta = l->beta[j], amount = l->lambda * l->form.penalty[j];
    const double slope = l->gradient[j] + l->lambda * (l->form.ridge[j] * beta);
    return beta == 0 ? fabs(slope) - amount
                     : fabs(slope + copysign(amount, beta));
  }
  return pqn_lasso_violation(&l->form, group, l->lambda, l->beta + j,
                             l->gradient + j);
}

static double residual_inside(const pqn_lasso *l) {
  double worst = fabs(l->slope_sum);
  for (size_t k = 0; k < l->model.groups; k++)
    worst = pqn_max(worst, violation(l, (size_t)l->model.group[k]));
  return worst;
}

/* Checks every column, and finds each group's `threshold`. */
static void find_thresholds(pqn_lasso *l) {
  const pqn_lasso_form *form = &l->form;
  pqn_lasso_check(l);
  if (l->thresholds_known) return;
  l->thresholds_known = true;
  if (form->plain) {
    pqn_multiply(form->groups, l->gradient, form->inverse_weight, l->threshold);
    return;
  }
  for (size_t g = 0; g < form->groups; g++)
    l->threshold[g] = form->inverse_weight[g] *
                      pqn_lasso_free_gradient(form, g, l->beta + form->start[g],
                                              l->gradient + form->start[g]);
}

/* Offers the groups outside whose threshold passes `level`. */
static void offer_violators(pqn_lasso *l, double level) {
  const double *threshold = l->threshold, least = l->form.alpha * level;
  if (l->set.size == l->form.groups) return;
  find_thresholds(l);
  for (size_t g = 0, groups = l->form.groups; g < groups; g++)
    if (fabs(threshold[g]) > least)
      pqn_working_set_offer(&l->set, g, fabs(threshold[g]));
}

static double residual_outside(pqn_lasso *l) {
  double worst = 0;
  offer_violators(l, l->lambda);
  for (; l->set.offered > 0; l->set.offered--)
    worst = pqn_max(
        worst,
        violation(l, (size_t)l->set.member[l->set.size + l->set.offered - 1]));
  return worst;
}

static void admit_violators(pqn_lasso *l, double level) {
  offer_violators(l, level);
  pqn_working_set_grow(&l->set, LEAST_GROWTH);
  pqn_quadratic_extend(&l->model, l->set.size);
}

static void admit(pqn_lasso *l, size_t group) {
  pqn_working_set_add(&l->set, group);
  pqn_quadratic_extend(&l->model, l->set.size);
}

static double objective(const pqn_lasso *l) {
  const pqn_lasso_form *form = &l->form;
  double sum = 0;
  for (size_t k = 0; k < l->model.groups; k++) {
    const size_t g = (size_t)l->model.group[k];
    sum += pqn_lasso_penalty(
        form, g,
        pqn_norm(pqn_lasso_group_size(form, g), l->beta + form->start[g]));
  }
  return (l->loss + l->lambda * sum) * form->loss_unit;
}

static bool goes_on(pqn_lasso *l, double residual) {
  pqn_monitor *monitor = &l->monitor;
  if (pqn_monitor_running(monitor) && pqn_is_observed(monitor->control)) {
    monitor->progress.value = objective(l);
    monitor->progress.optimality = residual;
    pqn_monitor_report(monitor, 0, NULL, NULL);
  }
  return pqn_monitor_check_limits(monitor);
}

/* Takes Newton steps until the working set's residual is at most `target`.
 * Returns false if a limit, or rounding error, comes first. A stall here ends
 * only the work on this set. */
static bool solve_inside(pqn_lasso *l, double target, bool exact) {
  const double tol = l->monitor.control->tol;
  double residual = residual_inside(l), least = residual, midway = 0;
  pqn_monitor stall = pqn_new_monitor(l->monitor.control);
  l->creeping = false;
  for (int steps = 0; residual > target; steps++) {
    if (!goes_on(l, residual) || !pqn_monitor_running(&stall)) return false;
    if (steps == AMPLE_STEPS / 2) midway = objective(l);
    if (steps >= AMPLE_STEPS && residual <= pqn_min(tol, FINE)) {
      l->creeping = midway - objective(l) > tol * midway;
      return false;
    }
    const double tolerance = pqn_max(target / 2, FORCING * residual);
    const double fall =
        pqn_lasso_newton_step(l, tolerance, exact || steps >= CHEAP_STEPS);
    const double before = residual;
    l->monitor.progress.iterations++;
    residual = residual_inside(l);
    if (!is_quadratic(l) && residual > pqn_max(SLOW * before, target))
      l->refresh = true;
    pqn_monitor_watch(&stall,
                      residual < PROGRESS * least ||
                          fall > VISIBLE_FALL * (l->loss + FINEST),
                      PATIENCE);
    least = pqn_min(least, residual);
  }
  return true;
}

/* With no penalty on the working set. Newton steps that are still long when
 * the gradient has all but vanished are heading for infinity. */
static void solve_unpenalised(pqn_lasso *l) {
  l->lambda = 0;
  solve_inside(l, pqn_min(l->monitor.control->tol, FINEST), true);
  if (!is_quadratic(l) && l->last_reach > RUNAWAY_STEP &&
      pqn_monitor_running(&l->monitor) && residual_inside(l) <= FINE)
    l->separated = true;
}

/* Coefficients that bounds hold off zero are in the working set from the start,
 * so only thresholds decide who joins. */
static void solve_penalised(pqn_lasso *l, double lambda, double target) {
  const double distance = pqn_min(l->lambda, l->largest) - lambda;
  pqn_lasso_check(l);
  l->lambda = lambda;
  admit_violators(l, pqn_strong_rule(lambda, lambda + distance));
  const pqn_quadratic *q = &l->model;
  const double intercept = l->intercept;
  for (size_t slot = 0; slot < q->slots; slot++)
    l->earlier[q->column[slot]] = l->beta[q->column[slot]];
  if (distance > 0 && pqn_monitor_running(&l->monitor))
    pqn_lasso_extrapolate(l, distance);
  while (solve_inside(l, target, false) && residual_outside(l) > target) {
    const size_t before = l->model.groups;
    admit_violators(l, lambda);
    if (l->model.groups == before) break;
  }
  if (!(distance > LEAST_DISTANCE * lambda)) return;
  l->intercept_trend = (l->intercept - intercept) / distance;
  for (size_t slot = 0; slot < q->slots; slot++) {
    const int j = q->column[slot];
    l->trend[j] = (l->beta[j] - l->earlier[j]) / distance;
  }
}

/* The Hessian of all columns may cost less than checking them along the path.
 */
static bool should_admit_all(const pqn_lasso *l) {
  const pqn_design *z = &l->form.z;
  const double p = (double)z->columns;
  if (pqn_quadratic_is_sparse(&l->model)) return true;
  return is_quadratic(l) &&
         p * p <= SLOTS_PER_ROW * (double)pqn_design_entries(z) &&
         z->columns <= z->rows &&
         pqn_quadratic_cost(&l->model, z->columns) <= l->length;
}

static void start_path(pqn_lasso *l) {
  const pqn_lasso_form *form = &l->form;
  pqn_clamp(form->z.columns, l->beta, form->lower, form->upper, l->beta);
  if (form->intercept && !is_quadratic(l))
    l->intercept = form->family.link(form->y_mean);
  if (form->intercept && form->offset)
    l->intercept -=
        pqn_dot(form->z.rows, form->weights, form->offset) * form->loss_unit;
  l->intercept -= pqn_dot(form->z.columns, form->shift, l->beta);
  for (size_t g = 0; g < form->groups; g++)
    if (form->weight[g] == 0) admit(l, g);
  pqn_lasso_evaluate(l);
  if (!(l->loss < LARGEST_LOSS))
    pqn_fail("`lower`, `upper` or `offset` forces a fit that is too large.");
  solve_unpenalised(l);
  find_thresholds(l);
  const double alpha = pqn_max(form->alpha, LEAST_ALPHA);
  const bool all = should_admit_all(l);
  for (size_t g = 0; g < form->groups; g++) {
    if (l->set.contains[g]) continue;
    const double *beta = l->beta + form->start[g];
    const double level = fabs(l->threshold[g]) / alpha;
    if (level > l->largest) {
      l->largest = level;
      l->typical_weight = form->weight[g];
    }
    if (all || pqn_max_abs(pqn_lasso_group_size(form, g), beta) > 0)
      admit(l, g);
  }
  l->lambda = l->largest;
}

pqn_lasso *pqn_new_lasso(const pqn_lasso_problem *problem, size_t length,
                         const pqn_control *control) {
  const size_t n = problem->n, p = problem->x.columns;
  const size_t groups = problem->groups.count;
  pqn_lasso *l = PQN_ALLOC(pqn_lasso, 1);
  *l = (pqn_lasso){.form = pqn_lasso_standardise(problem),
                   .monitor = pqn_new_monitor(control),
                   .length = (double)length,
                   .rough = problem->rough,
                   .beta = pqn_zeros(p),
                   .trend = pqn_zeros(p),
                   .earlier = pqn_zeros(p),
                   .gradient = pqn_zeros(p),
                   .threshold = PQN_ALLOC(double, groups),
                   .eta = PQN_ALLOC(double, n),
                   .slope = PQN_ALLOC(double, n),
                   .curvature = PQN_ALLOC(double, n),
                   .set = pqn_new_working_set(groups),
                   .refresh = true,
                   .typical_weight = 1,
                   .change = PQN_ALLOC(double, p),
                   .eta_change = PQN_ALLOC(double, n),
                   .eta_trial = PQN_ALLOC(double, n),
                   .work = PQN_ALLOC(double, p)};
  l->model = pqn_new_quadratic(&l->form, l->set.member, control->threads);
  l->step = pqn_new_lasso_step(&l->model, control);
  start_path(l);
  return l;
}

double pqn_lasso_largest(const pqn_lasso *l) {
  return l->largest * l->form.lambda_unit;
}

static double target_for(const pqn_lasso *l, double lambda) {
  const double amount = lambda * l->typical_weight;
  const double fine = pqn_min(l->monitor.control->tol,
                              pqn_max(SHARE_OF_PENALTY * amount, FINEST));
  return l->rough && l->moving > MANY ? pqn_max(ROUGH_SHARE * amount, fine)
                                      : fine;
}

/* A long way down the path is quicker in stages, each solved roughly, since the
 * working set and the faces then stay near the solution's. */
static void descend_to(pqn_lasso *l, double lambda) {
  double stage = pqn_min(l->lambda, l->largest) / 2;
  while (stage > pqn_max(lambda, LAST_STAGE * l->largest) &&
         pqn_monitor_running(&l->monitor)) {
    solve_penalised(l, stage, STAGE_TOL_SHARE * stage * l->typical_weight);
    stage /= 2;
  }
  solve_penalised(l, lambda, target_for(l, lambda));
}

/* Under a small penalty, a residual of `tol` may be far from the minimum. It is
 * enough only if rounding error, and no limit, kept the fit from its target. */
static double acceptable_residual(const pqn_lasso *l, double lambda) {
  const bool cut_short = !pqn_monitor_running(&l->monitor) || l->creeping;
  const double target = target_for(l, lambda);
  return cut_short ? target : pqn_max(target, l->monitor.control->tol);
}

pqn_progress pqn_lasso_fit(pqn_lasso *l, double lambda) {
  const double scaled = pqn_min(lambda / l->form.lambda_unit, DBL_MAX);
  l->moving = 0;
  for (size_t slot = 0; slot < l->model.slots; slot++)
    l->moving += l->beta[l->model.column[slot]] != 0;
  if (lambda > 0) {
    descend_to(l, scaled);
  } else {
    pqn_lasso_check(l);
    for (size_t g = 0; g < l->form.groups; g++) admit(l, g);
    solve_unpenalised(l);
  }
  pqn_monitor *monitor = &l->monitor;
  pqn_progress *progress = &monitor->progress;
  progress->value = objective(l);
  progress->optimality = pqn_max(residual_outside(l), residual_inside(l));
  if (l->separated) pqn_monitor_revise(monitor, PQN_UNBOUNDED);
  pqn_monitor_finish(monitor,
                     isfinite(progress->value) ? progress->optimality : NAN,
                     acceptable_residual(l, scaled));
  const pqn_progress result = *progress;
  pqn_monitor_restart(monitor);
  return result;
}

double pqn_lasso_loss(const pqn_lasso *l) {
  return l->loss * l->form.loss_unit;
}

size_t pqn_lasso_coefficients(const pqn_lasso *l,
                              const pqn_lasso_problem *problem, int *columns,
                              double *values, double *intercept) {
  const pqn_lasso_form *form = &l->form;
  size_t count = 0;
  *intercept = form->y_centre + form->y_scale * l->intercept;
  for (size_t slot = 0; slot < l->model.slots; slot++) {
    const int j = l->model.column[slot];
    if (l->beta[j] == 0) continue;
    /* A coefficient at a bound gets it exactly, whatever the rounding. */
    const double lower = problem->lower[form->source[j]];
    const double upper = problem->upper[form->source[j]];
    double value =
        pqn_clip(l->beta[j] * form->y_scale / form->scale[j], lower, upper);
    if (l->beta[j] <= form->lower[j]) value = lower;
    if (l->beta[j] >= form->upper[j]) value = upper;
    *intercept -= form->centre[j] * value;
    columns[count] = (int)form->source[j];
    values[count++] = value;
  }
  return count;
}
