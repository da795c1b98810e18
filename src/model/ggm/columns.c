/* The graphical lasso by sweeps over the columns of W. Each connected component
 * is swept until its own duality gap is within its share of the tolerance. The
 * components advance together, so that limits and traces see one run. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/component.h"
#include "model/ggm/order.h"

/* A lasso's tolerance, as a share of a column's change in the last sweep. */
static const double INNER_SHARE = 0.03;
/* Below this ratio of penalties, a fresh start beats the last solution. */
static const double WARM_RATIO = 0.5;
/* A residual variance below this is taken for zero: W is singular. */
static const double LEAST_FLOOR = 1e-9;
enum { PATIENCE = 30 };

typedef struct {
  pqn_ggm_component c;
  pqn_ggm_sweep_plan plan;
  pqn_ggm_sweep_report last;
  pqn_status status;
  double gap;         /* predicted, until the run ends */
  double calibration; /* of the prediction, from gaps that were measured */
  double least_change;
  int idle, at_floor; /* sweeps since that fell, and since the floor did */
  size_t sweeps;
  bool restarted, solvable; /* was a feasible start sought, and found? */
} run;

typedef struct {
  pqn_ggm_task task;
  int *variable; /* p of each, by position */
  double *link, *scale;
  pqn_ggm_regression *regression;
  double **corner; /* each position's diagonal entry of W, */
  size_t *stride;  /* in the block of its component at the least lambda */
  run *runs;
  size_t count;
  double last_lambda; /* Inf before the first */
  pqn_ggm_workspace work;
  pqn_ggm_precision piece;
} solver;

static size_t component_size(const solver *s, size_t first, double lambda) {
  size_t end = first + 1;
  while (end < s->task.model->p && s->link[end] > lambda) end++;
  return end - first;
}

static void open_runs(solver *s, double lambda) {
  const pqn_ggm *model = s->task.model;
  const bool cold = !(lambda >= WARM_RATIO * s->last_lambda);
  s->count = 0;
  for (size_t first = 0, size; first < model->p; first += size) {
    size = component_size(s, first, lambda);
    run *r = &s->runs[s->count++];
    *r = (run){.c = {model, lambda, first, size, s->variable + first,
                     s->scale + first, s->regression + first, s->corner[first],
                     s->stride[first], &s->work},
               .plan = {.bordering = cold, .relax = 1},
               .last = {.weighted = INFINITY},
               .gap = INFINITY,
               .calibration = 0.5,
               .least_change = INFINITY};
    const double step = cold ? lambda : s->last_lambda - lambda;
    const double bound = step * pqn_ggm_least_bound(size, r->c.scale);
    r->plan.tol = step > 0 ? pqn_clip(0.3 * bound, 1e-10, 0.03) : 1e-5;
    if (s->task.start && isinf(s->last_lambda) && size > 1)
      pqn_ggm_adopt(&r->c, s->task.start, &r->plan);
  }
}

/* Appends a component's K to the whole, in the model's order and scale. */
static void export_piece(const pqn_ggm_component *c,
                         const pqn_ggm_precision *piece, pqn_ggm_precision *k) {
  for (size_t j = 0; j < c->size; j++)
    k->diagonal[c->variable[j]] =
        piece->diagonal[j] * c->scale[j] * c->scale[j];
  for (size_t e = 0; e < piece->count; e++) {
    const int i = piece->edge[e].row, j = piece->edge[e].column;
    pqn_ggm_add_edge(k, (size_t)c->variable[i], (size_t)c->variable[j],
                     piece->edge[e].value * c->scale[i] * c->scale[j]);
  }
}

static void solve_isolated(run *r, pqn_ggm_precision *k) {
  const size_t j = (size_t)r->c.variable[0];
  const double variance = pqn_ggm_variance(r->c.model, r->c.lambda, j);
  r->c.w[0] = variance * r->c.scale[0] * r->c.scale[0];
  r->c.regression->precision = 1 / r->c.w[0];
  k->diagonal[j] = 1 / variance;
  r->gap = 0;
  r->status = PQN_CONVERGED;
}

/* Measures the gap, and ends the run if that is small enough. Otherwise the run
 * takes the status `otherwise`. */
static void certify(solver *s, run *r, pqn_status otherwise,
                    pqn_ggm_precision *k) {
  const pqn_control *control = s->task.control;
  pqn_ggm_assemble(&r->c, &s->piece);
  const double gap = pqn_ggm_certify(&r->c, &s->piece, control->threads);
  const double enough =
      otherwise == PQN_RUNNING
          ? 4 * pqn_ggm_aim(s->task.control->tol, r->c.size, r->sweeps)
          : INFINITY;
  const bool met = gap <= pqn_min(control->tol * (double)r->c.size, enough);
  r->calibration *= pqn_clip(gap / r->gap, 1, 100);
  r->gap = gap;
  r->status = met ? PQN_CONVERGED : otherwise;
  if (r->status == PQN_RUNNING) return;
  if (isinf(gap)) pqn_ggm_make_definite(&s->piece);
  export_piece(&r->c, &s->piece, k);
}

/* While the floor holds W's diagonal up, and sweeps no longer bring it down,
 * lowers the floor. If that never ends, no positive definite W is feasible. */
static void lower_floor(run *r, const pqn_ggm_sweep_report *now) {
  r->at_floor++;
  const bool settled =
      now->excess > 0.9 * r->last.excess && now->excess < 1.1 * r->last.excess;
  if (!settled && r->at_floor < 10) return;
  if (now->floor < LEAST_FLOOR) r->status = PQN_UNBOUNDED;
  r->plan.relax /= 4;
  r->at_floor = 0;
}

/* A nearly singular W is slow to recover from a poor start. Returns true if the
 * run has moved to a feasible one, which also proves that there is a solution.
 */
static bool restart(run *r) {
  const double share = pqn_ggm_shrink_start(&r->c);
  r->restarted = true;
  r->solvable = share > 0;
  if (!r->solvable) return false;
  r->plan =
      (pqn_ggm_sweep_plan){.tol = pqn_min(share / 100, 1e-3), .relax = 0.1};
  r->last = (pqn_ggm_sweep_report){.weighted = INFINITY};
  r->gap = r->least_change = INFINITY;
  return true;
}

/* There is a solution, but it is too ill-conditioned to be reached. */
static void give_up(solver *s, run *r, pqn_ggm_precision *k) {
  pqn_ggm_shrink_start(&r->c);
  certify(s, r, PQN_STALLED, k);
}

static void advance(solver *s, run *r, pqn_ggm_precision *k) {
  const pqn_ggm_sweep_report now = pqn_ggm_sweep(&r->c, r->plan);
  const double size = (double)r->c.size;
  /* Convergence is linear, so the next sweep's change predicts the gap. */
  const double rate = pqn_clip(now.weighted / r->last.weighted, 0.02, 1);
  r->gap = r->calibration * rate * now.weighted;
  r->plan.tol =
      pqn_clip(INNER_SHARE * sqrt(now.change / size), 1e-15, r->plan.tol);
  r->plan.bordering = false;
  r->idle = now.change < r->least_change ? 0 : r->idle + 1;
  r->least_change = pqn_min(now.change, r->least_change);
  const bool troubled =
      !isfinite(now.change) || (now.excess > 0 && r->sweeps >= 2);
  r->sweeps++;
  if (troubled && !r->restarted && restart(r)) return;
  if (!isfinite(now.change)) {
    r->status = PQN_UNBOUNDED;
  } else if (now.excess > 0) {
    lower_floor(r, &now);
    r->least_change = INFINITY;
  } else if (r->idle > PATIENCE || now.change == 0) {
    certify(s, r, r->idle > 0 ? PQN_STALLED : PQN_RUNNING, k);
  } else if (r->gap <=
             pqn_ggm_aim(s->task.control->tol, r->c.size, r->sweeps)) {
    certify(s, r, PQN_RUNNING, k);
  }
  if (r->status == PQN_UNBOUNDED && r->solvable) give_up(s, r, k);
  r->last = now;
}

/* Tells the observer the objective, which costs a factorisation. */
static bool notify(solver *s, double lambda, pqn_ggm_fit *fit) {
  pqn_ggm_precision *k = &fit->precision;
  const size_t finished = k->count;
  double gap = 0;
  for (run *r = s->runs; r < s->runs + s->count; r++) {
    gap += r->gap;
    if (r->status != PQN_RUNNING) continue;
    pqn_ggm_assemble(&r->c, &s->piece);
    export_piece(&r->c, &s->piece, k);
  }
  const bool go_on = pqn_ggm_notify(&s->task, lambda, k, fit->iterations, gap);
  k->count = finished;
  return go_on;
}

/* The status of the whole: that of any component that is unbounded, or else
 * running, or else not converged. */
static pqn_status overall_status(const solver *s) {
  pqn_status status = PQN_CONVERGED;
  for (const run *r = s->runs; r < s->runs + s->count; r++) {
    if (r->status == PQN_UNBOUNDED) return r->status;
    if (r->status != PQN_CONVERGED && status != PQN_RUNNING) status = r->status;
  }
  return status;
}

static void solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *s = state;
  pqn_ggm_precision *k = &fit->precision;
  pqn_ggm_reset(k, s->task.model->p);
  open_runs(s, lambda);
  s->last_lambda = lambda;
  run *const end = s->runs + s->count;
  for (run *r = s->runs; r < end; r++)
    if (r->c.size == 1) solve_isolated(r, k);
  for (fit->iterations = 0;; fit->iterations++) {
    fit->status = overall_status(s);
    if (fit->status == PQN_UNBOUNDED) return;
    const bool stop = s->task.observer.notify && !notify(s, lambda, fit);
    if (fit->status != PQN_RUNNING) break;
    const pqn_status limit =
        stop ? PQN_STOPPED
             : pqn_check_limits(s->task.control, fit->iterations,
                                fit->iterations);
    for (run *r = s->runs; r < end; r++) {
      if (r->status != PQN_RUNNING) continue;
      if (limit == PQN_RUNNING)
        advance(s, r, k);
      else
        certify(s, r, limit, k);
    }
    if (limit != PQN_RUNNING) break;
  }
  fit->status = overall_status(s);
  fit->gap = 0;
  for (run *r = s->runs; r < end; r++) fit->gap += r->gap;
}

/* Gives each component at the least lambda an identity matrix for its W. */
static void allocate_blocks(solver *s) {
  for (size_t first = 0, size; first < s->task.model->p; first += size) {
    size = component_size(s, first, s->task.least_lambda);
    /* An odd number of cache lines spreads a row over the cache's sets. */
    const size_t stride = size < 8 ? size : 8 * ((size + 7) / 8 | 1);
    double *w = PQN_ALLOC(double, size *stride);
    for (size_t j = 0; j < size; j++) {
      memset(w + j * stride, 0, stride * sizeof *w);
      s->corner[first + j] = w + j + j * stride;
      s->stride[first + j] = stride;
      w[j + j * stride] = 1;
      if (j % 32 == 31) pqn_poll();
    }
  }
}

pqn_ggm_solver pqn_ggm_by_columns(const pqn_ggm_task *task) {
  const size_t p = task->model->p;
  solver *s = PQN_ALLOC(solver, 1);
  *s = (solver){.task = *task,
                .variable = PQN_ALLOC(int, p),
                .link = PQN_ALLOC(double, p),
                .scale = PQN_ALLOC(double, p),
                .regression = PQN_ALLOC(pqn_ggm_regression, p),
                .corner = PQN_ALLOC(double *, p),
                .stride = PQN_ALLOC(size_t, p),
                .runs = PQN_ALLOC(run, p),
                .last_lambda = INFINITY,
                .work = pqn_ggm_new_workspace(p)};
  pqn_ggm_reset(&s->piece, p);
  pqn_ggm_order(task->model, s->variable, s->link);
  for (size_t t = 0; t < p; t++) {
    const size_t j = (size_t)s->variable[t];
    s->scale[t] =
        1 / sqrt(pqn_ggm_variance(task->model, task->least_lambda, j));
    s->regression[t] = (pqn_ggm_regression){.precision = 1};
  }
  allocate_blocks(s);
  return (pqn_ggm_solver){solve, s};
}
