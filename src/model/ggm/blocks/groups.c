/* Blockwise-sparse models, by sweeps over the groups. Each visit solves one
 * group's subproblem (block.c) on a working set of partners: the groups
 * that it has a non-zero block with, and those whose block of W has left its
 * ball. */
#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/blocks/block.h"
#include "model/ggm/blocks/unbounded.h"
#include "model/ggm/scan.h"
#include "model/ggm/sweep_control.h"
#include "model/ggm/tuning.h"

typedef struct {
  pqn_ggm_task task;
  pqn_ggm_iterate at;
  double *columns; /* a group's new columns of W */
  pqn_working_set partners;
  double last_lambda; /* Inf before the first */
  pqn_ggm_sweeps sweeps;
  double largest; /* precision, in the last sweep */
} solver;

static bool is_zero(const pqn_ggm_iterate *at, size_t g, size_t h) {
  const pqn_ggm_dense *d = &at->d;
  for (size_t j = d->first[g]; j < d->first[g + 1]; j++)
    if (pqn_max_abs(pqn_ggm_group_size(d, h), at->k + d->first[h] + j * d->p) >
        0)
      return false;
  return true;
}

/* Adds the groups whose blocks of the new columns are furthest outside their
 * balls. Returns false if all together are
 * within `tol`. */
static bool grow_set(solver *s, size_t g, double tol) {
  const pqn_ggm_dense *d = &s->at.d;
  const double m = (double)pqn_ggm_group_size(d, g);
  double squares = 0;
  for (size_t h = 0; h < d->groups; h++) {
    if (h == g || s->partners.contains[h]) continue;
    const pqn_weighted_norm ball =
        pqn_ggm_load_block(d, h, g, s->columns, s->at.stride);
    const double ratio = pqn_weighted_dual(&ball, d->block) / ball.radius;
    if (!(ratio > 1)) continue;
    pqn_working_set_offer(&s->partners, h, ratio);
    squares += pow((1 - 1 / ratio) * pqn_norm(ball.n, d->block), 2);
  }
  if (!(squares > m * tol * tol)) return false;
  pqn_working_set_grow(&s->partners, LEAST_GROWTH);
  return true;
}

static void visit(solver *s, size_t g, pqn_ggm_change *moved) {
  const pqn_ggm_iterate *at = &s->at;
  const pqn_control inner =
      pqn_inner_control(s->task.control, s->sweeps.inner_tol, BLOCK_ITERATIONS);
  const size_t first = at->d.first[g], m = pqn_ggm_group_size(&at->d, g);
  double *w = at->w + first * at->stride, largest = 0;
  pqn_working_set_clear(&s->partners);
  for (size_t h = 0; h < at->d.groups; h++)
    if (h != g && !is_zero(at, g, h)) pqn_working_set_add(&s->partners, h);
  /* A subproblem that stalls, or runs out of iterations, has still improved. */
  while (pqn_ggm_solve_block(at, g, &s->partners, &inner, s->columns) !=
             PQN_MAX_TIME &&
         grow_set(s, g, inner.tol))
    continue;
  for (size_t j = first; j < first + m; j++)
    largest = pqn_max(at->k[j + j * at->d.p], largest);
  const double change = pqn_ggm_replace(m * at->stride, s->columns, 0, w);
  pqn_mirror_columns(at->d.p, first, m, at->w, at->stride);
  moved->change += change;
  moved->weighted += change * largest * largest;
  s->largest = pqn_max(s->largest, largest);
}

/* The gap between K and the feasible W that is nearest to agreeing with it. */
static double measure_gap(const solver *s, const pqn_ggm_precision *k,
                          double logdet) {
  const pqn_ggm_iterate *at = &s->at;
  const size_t p = at->d.p;
  if (isnan(logdet)) return INFINITY;
  for (size_t j = 0; j < p; j++) {
    double *u = s->at.spare + j * p;
    pqn_add_scaled(p, at->w + j * at->stride, -1, at->d.cov + j * p, u);
    pqn_add_scaled(p, u, 1 / (s->largest * s->largest), at->k + j * p, u);
  }
  pqn_ggm_project(&at->d, s->at.spare);
  return pqn_ggm_dense_gap(
      &at->d, k, logdet, pqn_ggm_dual_logdet(&at->d, s->at.spare, at->threads));
}

/* A positive definite K along which the objective falls for ever. */
static bool proves_unbounded(const solver *s, const pqn_ggm_precision *k) {
  const pqn_ggm *model = s->task.model;
  return pqn_ggm_trace(model, k) + pqn_ggm_penalty(model, s->at.d.lambda, k) <
             0 &&
         !isnan(pqn_ggm_exact_logdet(k, s->at.threads));
}

static void set_w(solver *s, const double *w) {
  for (size_t j = 0; j < s->at.d.p; j++)
    pqn_copy(s->at.d.p, w + j * s->at.d.p, s->at.w + j * s->at.stride);
}

/* The shrunken S, with as much added to its diagonal as it needs. */
static void start_cold(solver *s) {
  const pqn_ggm_dense *d = &s->at.d;
  const size_t p = d->p;
  double *w = s->at.k;
  pqn_ggm_shrunken_start(d, w);
  pqn_add_scaled(p * p, w, 1, d->cov, w);
  for (int attempt = 0; attempt < 16; attempt++) {
    const double factor = pow(1.01, ldexp(1, attempt));
    pqn_copy(p * p, w, s->at.spare);
    for (size_t j = 0; j < p; j++) w[j + j * p] *= factor;
    if (pqn_tiled_cholesky(p, s->at.spare, p, s->at.threads)) break;
  }
  set_w(s, w);
  pqn_fill(p * p, 0, s->at.k);
  for (size_t j = 0; j < p; j++)
    s->at.k[j + j * p] = 1 / s->at.w[j + j * s->at.stride];
}

/* Starts from the user's K, unless that is not positive definite or its inverse
 * has quite the wrong variances. */
static bool start_warm(solver *s) {
  const pqn_ggm_dense *d = &s->at.d;
  const size_t p = d->p;
  pqn_ggm_import(d, s->task.start, s->at.k);
  pqn_copy(p * p, s->at.k, s->at.spare);
  if (!pqn_cholesky(p, s->at.spare, p)) return false;
  pqn_cholesky_invert(p, s->at.spare, p);
  for (size_t t = 0; t < p * p; t += p + 1)
    if (!(fabs(log(s->at.spare[t] /
                   (d->cov[t] + pqn_ggm_radius(d, t % p, t % p)))) < 1))
      return false;
  set_w(s, s->at.spare);
  return true;
}

/* Returns the tolerance for the first sweep. */
static double start(solver *s, double lambda) {
  const double last = s->last_lambda;
  s->at.d.lambda = s->last_lambda = lambda;
  double step = last - lambda;
  if (isinf(last) && s->task.start && start_warm(s)) {
    step = lambda / 10;
  } else if (step > 2 * lambda) {
    start_cold(s);
    step = lambda;
  }
  return pqn_ggm_first_tol(s->task.control, step, s->at.d.p, s->at.d.scale);
}

/* Makes one sweep, and exports its K. A precision that passes `record` is
 * progress too, for it may be heading for a proof that there is no solution. */
static void advance(solver *s, double *record, pqn_ggm_precision *k) {
  pqn_monitor *monitor = &s->sweeps.monitor;
  pqn_ggm_change moved = {0};
  s->largest = 0;
  for (size_t g = 0; g < s->at.d.groups; g++) visit(s, g, &moved);
  pqn_ggm_count_sweep(&s->sweeps, moved, s->largest > 1.001 * *record);
  *record = pqn_max(s->largest, *record);
  if (!(s->largest < 1 / LEAST_RESIDUAL && isfinite(moved.change))) {
    /* The run ends at a start that is positive definite. */
    start_cold(s);
    s->largest = 1;
    pqn_monitor_halt(monitor, PQN_STALLED);
  }
  pqn_ggm_export(&s->at.d, s->at.k, k);
  if (proves_unbounded(s, k))
    pqn_monitor_revise(monitor, PQN_UNBOUNDED);
  else if (pqn_monitor_running(monitor) && pqn_ggm_gap_is_due(&s->sweeps))
    pqn_ggm_test_gap(&s->sweeps,
                     measure_gap(s, k, pqn_ggm_exact_logdet(k, s->at.threads)));
}

static bool solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *s = state;
  const pqn_control *control = s->task.control;
  pqn_monitor *monitor = &s->sweeps.monitor;
  const pqn_progress *progress = &monitor->progress;
  pqn_ggm_precision *k = &fit->precision;
  pqn_record_route(control->routes, "group_sweeps");
  s->sweeps = pqn_ggm_new_sweeps(control, s->at.d.p, start(s, lambda));
  s->largest = 1;
  pqn_ggm_export(&s->at.d, s->at.k, k);
  if (pqn_ggm_has_singular_group(&s->at.d, s->at.spare))
    pqn_monitor_halt(monitor, PQN_UNBOUNDED);
  for (double record = 0;; advance(s, &record, k)) {
    if (pqn_is_observed(control))
      pqn_ggm_report(monitor, s->task.model, lambda, k, s->sweeps.gap);
    if (!pqn_monitor_check_limits(monitor)) break;
  }
  if (progress->status != PQN_CONVERGED && progress->status != PQN_UNBOUNDED)
    pqn_ggm_test_gap(
        &s->sweeps,
        measure_gap(s, k, pqn_ggm_make_definite(k, control->routes)));
  if (progress->status == PQN_STALLED && isinf(s->sweeps.gap) &&
      pqn_ggm_finds_ray(&s->at.d, control))
    pqn_monitor_revise(monitor, PQN_UNBOUNDED);
  fit->progress = *progress;
  fit->gap = s->sweeps.gap;
  return true;
}

pqn_ggm_solver pqn_ggm_by_groups(const pqn_ggm_task *task) {
  const size_t p = task->model->p, groups = task->model->groups;
  const size_t stride = 8 * ((p + 7) / 8 | 1);
  solver *s = PQN_ALLOC(solver, 1);
  *s = (solver){.task = *task,
                .at = {pqn_ggm_new_dense(task), PQN_ALLOC(double, p *p),
                       pqn_zeros(stride * p), stride,
                       PQN_ALLOC(double, stride *p), task->control->threads},
                .partners = pqn_new_working_set(groups),
                .last_lambda = INFINITY};
  size_t widest = 0;
  for (size_t g = 0; g < groups; g++)
    widest = pqn_max_size(widest, pqn_ggm_group_size(&s->at.d, g));
  s->columns = PQN_ALLOC(double, stride *widest);
  return (pqn_ggm_solver){solve, s};
}
