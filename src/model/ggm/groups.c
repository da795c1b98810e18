/* Blockwise-sparse models, by sweeps over the groups. Each visit solves one
 * group's subproblem (block.c) on a working set of partners: the groups
 * that it has a non-zero block with, and those whose block of W has left its
 * ball. */
#include <stdlib.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/block.h"
#include "model/ggm/unbounded.h"
#include "model/ggm/scan.h"

/* A subproblem's tolerance, as a share of a column's change in the last sweep.
 */
static const double INNER_SHARE = 0.03;
/* Past this precision the sweeps have broken down, whether or not there is a
 * solution. */
static const double LARGEST_PRECISION = 1e9;
enum { PATIENCE = 30, LEAST_GROWTH = 64 };

typedef struct {
  size_t group;
  double ratio; /* of its block's dual norm to the radius */
} candidate;

typedef struct {
  pqn_ggm_task task;
  pqn_ggm_iterate at;
  double *columns; /* a group's new columns of W */
  size_t *partners, count, rows;
  bool *is_partner;
  candidate *candidates;
  double last_lambda; /* Inf before the first */
} solver;

typedef struct {
  double change; /* the sum of the squared changes in W */
  double
      weighted; /* the same, each group's times its largest precision squared */
  double largest; /* precision */
} sweep_report;

static bool is_zero(const pqn_ggm_iterate *at, size_t g, size_t h) {
  const pqn_ggm_dense *d = &at->d;
  for (size_t j = d->first[g]; j < d->first[g + 1]; j++)
    if (pqn_max_abs(pqn_ggm_group_size(d, h), at->k + d->first[h] + j * d->p) >
        0)
      return false;
  return true;
}

static void add_partner(solver *s, size_t h) {
  s->partners[s->count++] = h;
  s->is_partner[h] = true;
  s->rows += pqn_ggm_group_size(&s->at.d, h);
}

static int by_falling_ratio(const void *a, const void *b) {
  const candidate *x = a, *y = b;
  if (x->ratio != y->ratio) return x->ratio < y->ratio ? 1 : -1;
  return (x->group > y->group) - (x->group < y->group);
}

/* Adds the groups whose blocks of the new columns are furthest outside their
 * balls, about doubling the set at most. Returns false if all together are
 * within `tol`. */
static bool grow_set(solver *s, size_t g, double tol) {
  const pqn_ggm_dense *d = &s->at.d;
  const double m = (double)pqn_ggm_group_size(d, g);
  size_t found = 0;
  double squares = 0;
  for (size_t h = 0; h < d->groups; h++) {
    if (h == g || s->is_partner[h]) continue;
    const pqn_ggm_ball ball =
        pqn_ggm_load_block(d, h, g, s->columns, s->at.stride);
    const double ratio = pqn_ggm_ball_norm(&ball, d->block) / ball.radius;
    if (!(ratio > 1)) continue;
    s->candidates[found++] = (candidate){h, ratio};
    squares += pow((1 - 1 / ratio) * pqn_norm(ball.n, d->block), 2);
  }
  if (!(squares > m * tol * tol)) return false;
  qsort(s->candidates, found, sizeof *s->candidates, by_falling_ratio);
  const size_t most = 2 * s->rows + LEAST_GROWTH;
  for (size_t t = 0; t < found && s->rows < most; t++)
    add_partner(s, s->candidates[t].group);
  return true;
}

static void visit(solver *s, size_t g, double tol, sweep_report *report) {
  const pqn_ggm_iterate *at = &s->at;
  const size_t first = at->d.first[g], m = pqn_ggm_group_size(&at->d, g);
  double *w = at->w + first * at->stride, largest;
  s->count = s->rows = 0;
  for (size_t h = 0; h < at->d.groups; h++) {
    s->is_partner[h] = false;
    if (h != g && !is_zero(at, g, h)) add_partner(s, h);
  }
  do
    largest = pqn_ggm_solve_block(at, g, s->partners, s->count, tol,
                                  s->task.control->deadline, s->columns);
  while (grow_set(s, g, tol));
  const double change = pqn_ggm_replace(m * at->stride, s->columns, w);
  pqn_ggm_mirror_columns(at->d.p, first, m, at->w, at->stride);
  report->change += change;
  report->weighted += change * largest * largest;
  report->largest = pqn_max(report->largest, largest);
}

/* The gap between K and the feasible W that is nearest to agreeing with it. */
static double measure_gap(const solver *s, const pqn_ggm_precision *k,
                          double logdet, double largest) {
  const pqn_ggm_iterate *at = &s->at;
  const size_t p = at->d.p;
  if (isnan(logdet)) return INFINITY;
  for (size_t j = 0; j < p; j++) {
    double *u = s->at.spare + j * p;
    pqn_add_scaled(p, at->w + j * at->stride, -1, at->d.cov + j * p, u);
    pqn_add_scaled(p, u, 1 / (largest * largest), at->k + j * p, u);
  }
  pqn_ggm_project(&at->d, s->at.spare);
  return pqn_ggm_dense_gap(&at->d, k, logdet,
                           pqn_ggm_dual_logdet(&at->d, s->at.spare));
}

/* A positive definite K along which the objective falls for ever. */
static bool proves_unbounded(const solver *s, const pqn_ggm_precision *k) {
  const pqn_ggm *model = s->task.model;
  return pqn_ggm_trace(model, k) + pqn_ggm_penalty(model, s->at.d.lambda, k) <
             0 &&
         !isnan(pqn_ggm_logdet(k));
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
    if (pqn_cholesky(p, s->at.spare, p)) break;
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
  const double scale = pqn_ggm_least_bound(s->at.d.p, s->at.d.scale),
               last = s->last_lambda;
  s->at.d.lambda = s->last_lambda = lambda;
  double step = last - lambda;
  if (isinf(last) && s->task.start && start_warm(s)) {
    step = lambda / 10;
  } else if (step > 2 * lambda) {
    start_cold(s);
    step = lambda;
  }
  return step > 0 ? pqn_clip(step * scale, 1e-8, 0.1) : 1e-4;
}

/* One penalty's run. */
typedef struct {
  double tol;         /* for the next sweep's subproblems */
  double calibration; /* of the predicted gap, from gaps that were measured */
  double least_change, most_precision;
  int idle; /* sweeps since either record was broken */
  sweep_report last;
} run;

/* Goes back to a start that is positive definite, and ends the run there. */
static void give_up(solver *s, run *r, pqn_ggm_precision *k) {
  start_cold(s);
  pqn_ggm_export(&s->at.d, s->at.k, k);
  r->last.largest = 1;
  r->idle = PATIENCE + 1;
}

/* Makes one sweep, and updates the fit's precision, gap and status. */
static void advance(solver *s, run *r, pqn_ggm_fit *fit) {
  const size_t p = s->at.d.p;
  const double tol = s->task.control->tol,
               aim = pqn_ggm_aim(tol, p, fit->iterations);
  pqn_ggm_precision *k = &fit->precision;
  sweep_report now = {0};
  for (size_t g = 0; g < s->at.d.groups; g++) visit(s, g, r->tol, &now);
  pqn_ggm_export(&s->at.d, s->at.k, k);
  /* Convergence is linear, so the next sweep's change predicts the gap. */
  fit->gap = r->calibration *
             pqn_clip(now.weighted / r->last.weighted, 0.02, 1) * now.weighted;
  r->tol = pqn_clip(INNER_SHARE * sqrt(now.change / (double)p), 1e-15, r->tol);
  const bool record =
      now.change < r->least_change || now.largest > 1.001 * r->most_precision;
  r->idle = record ? 0 : r->idle + 1;
  r->least_change = pqn_min(now.change, r->least_change);
  r->most_precision = pqn_max(now.largest, r->most_precision);
  r->last = now;
  if (!(now.largest < LARGEST_PRECISION && isfinite(now.change))) {
    give_up(s, r, k);
  } else if (proves_unbounded(s, k)) {
    fit->status = PQN_UNBOUNDED;
  } else if (fit->gap <= aim) {
    const double gap = measure_gap(s, k, pqn_ggm_logdet(k), now.largest);
    r->calibration *= pqn_clip(gap / fit->gap, 1, 100);
    fit->gap = gap;
    if (gap <= pqn_min(4 * aim, tol * (double)p)) fit->status = PQN_CONVERGED;
  }
}

static void solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *s = state;
  const pqn_control *control = s->task.control;
  pqn_ggm_precision *k = &fit->precision;
  run r = {.tol = start(s, lambda),
           .calibration = 1,
           .least_change = INFINITY,
           .last = {.weighted = INFINITY, .largest = 1}};
  pqn_ggm_export(&s->at.d, s->at.k, k);
  fit->gap = INFINITY;
  fit->status = pqn_ggm_has_singular_group(&s->at.d, s->at.spare)
                    ? PQN_UNBOUNDED
                    : PQN_RUNNING;
  for (fit->iterations = 0;; fit->iterations++) {
    const bool stop =
        s->task.observer.notify &&
        !pqn_ggm_notify(&s->task, lambda, k, fit->iterations, fit->gap);
    if (fit->status != PQN_RUNNING) return;
    fit->status =
        stop ? PQN_STOPPED
        : r.idle > PATIENCE
            ? PQN_STALLED
            : pqn_check_limits(control, fit->iterations, fit->iterations);
    if (fit->status != PQN_RUNNING) break;
    advance(s, &r, fit);
  }
  fit->gap = measure_gap(s, k, pqn_ggm_make_definite(k), r.last.largest);
  if (fit->gap <= control->tol * (double)s->at.d.p)
    fit->status = PQN_CONVERGED;
  else if (fit->status == PQN_STALLED && isinf(fit->gap) &&
           pqn_ggm_finds_ray(&s->at.d, control->deadline))
    fit->status = PQN_UNBOUNDED;
}

pqn_ggm_solver pqn_ggm_by_groups(const pqn_ggm_task *task) {
  const size_t p = task->model->p, groups = task->model->groups;
  const size_t stride = 8 * ((p + 7) / 8 | 1);
  solver *s = PQN_ALLOC(solver, 1);
  *s = (solver){.task = *task,
                .at = {pqn_ggm_new_dense(task), PQN_ALLOC(double, p *p),
                       pqn_zeros(stride * p), stride,
                       PQN_ALLOC(double, stride *p)},
                .partners = PQN_ALLOC(size_t, groups),
                .is_partner = PQN_ALLOC(bool, groups),
                .candidates = PQN_ALLOC(candidate, groups),
                .last_lambda = INFINITY};
  size_t widest = 0;
  for (size_t g = 0; g < groups; g++)
    widest = pqn_max_size(widest, pqn_ggm_group_size(&s->at.d, g));
  s->columns = PQN_ALLOC(double, stride *widest);
  return (pqn_ggm_solver){solve, s};
}
