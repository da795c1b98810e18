/* The graphical lasso by sweeps over the columns of W. Each connected component
 * is swept until its own duality gap is within its share of the tolerance. The
 * components advance together, so that limits and traces see one run. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/component.h"
#include "model/ggm/order.h"
#include "model/ggm/tuning.h"

typedef struct {
  pqn_ggm_component c;
  pqn_ggm_sweeps sweeps;
  pqn_ggm_sweep_plan plan;
  int at_floor;   /* sweeps since the floor was lowered */
  bool restarted; /* from a feasible W, which proves that there is a solution */
} run;

typedef struct {
  pqn_ggm_task task;
  int *variable; /* p of each, by position */
  double *link, *scale;
  pqn_ggm_regression *regression;
  pqn_ggm_role *role;
  bool *waits;
  pqn_ggm_turn *turn;
  double **corner; /* each position's diagonal entry of W, */
  size_t *stride;  /* in the block of its component at the least lambda */
  run *runs;
  size_t count;
  double last_lambda; /* Inf before the first */
  double omega;
  pqn_ggm_workspace work;
  pqn_ggm_precision piece;
} solver;

/* The size of the connected component that starts at position `first`. */
static size_t component_size(const solver *s, size_t first, double lambda) {
  size_t end = first + 1;
  while (end < s->task.model->p && s->link[end] > lambda) end++;
  return end - first;
}

/* Starts a run for each component: from the last solution if the penalty has
 * fallen only a little, and otherwise by bordering. */
static void open_runs(solver *s, double lambda) {
  const pqn_ggm *model = s->task.model;
  const bool cold = !(lambda >= WARM_RATIO * s->last_lambda);
  s->count = 0;
  for (size_t first = 0, size; first < model->p; first += size) {
    size = component_size(s, first, lambda);
    run *r = &s->runs[s->count++];
    *r = (run){.c = {model, lambda, first, size, s->variable + first,
                     s->scale + first, s->regression + first, s->role + first,
                     s->waits + first, s->corner[first], s->stride[first],
                     &s->work, s->turn},
               .plan = {.bordering = cold, .relax = 1}};
    r->plan.tol = pqn_ggm_first_tol(s->task.control,
                                    cold ? lambda : s->last_lambda - lambda,
                                    size, r->c.scale);
    if (s->task.start && isinf(s->last_lambda) && size > 1)
      pqn_ggm_adopt(&r->c, s->task.start, &r->plan);
    r->sweeps = pqn_ggm_new_sweeps(s->task.control, size, r->plan.tol);
    if (s->task.count > 1) r->sweeps.strictness = PATH_STRICTNESS;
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
  r->sweeps.gap = 0;
  pqn_monitor_test(&r->sweeps.monitor, 0, 0);
}

static bool is_running(const run *r) {
  return pqn_monitor_running(&r->sweeps.monitor);
}

/* Measures the gap. If the run has then ended, its K joins the whole. */
static void measure(solver *s, run *r, pqn_ggm_precision *k) {
  pqn_ggm_assemble(&s->work, r->c.regression, r->c.first, r->c.size, &s->piece);
  const bool late = pqn_ggm_is_late(&r->sweeps);
  const double gap = late ? INFINITY : pqn_ggm_measure_gap(&r->c, &s->piece);
  if (pqn_ggm_test_gap(&r->sweeps, gap)) return;
  if (late)
    pqn_ggm_make_dominant(&s->piece);
  else if (isinf(gap))
    pqn_ggm_make_definite(&s->piece, s->task.control->routes);
  export_piece(&r->c, &s->piece, k);
}

/* The floor on residual variances (see column.c) holds W's diagonal above its
 * optimal value. If that goes on, the floor itself is in the way, and is
 * lowered. Returns false if it can go no lower. */
static bool lower_floor(run *r, const pqn_ggm_sweep_report *now) {
  r->sweeps.least_change = INFINITY;
  if (++r->at_floor < SWEEPS_AT_FLOOR) return true;
  r->plan.relax /= 4;
  r->at_floor = 0;
  return now->floor >= LEAST_RESIDUAL;
}

/* Deals with a run that has overflowed, or whose W is singular. Either there is
 * no solution, or the start was poor, or the solution is too ill-conditioned to
 * be reached. A feasible W that is positive definite rules out the first, and
 * is a better start; if the run fails from there too, it ends there. */
static void recover(run *r) {
  pqn_monitor *monitor = &r->sweeps.monitor;
  const double share = pqn_ggm_shrink_start(&r->c);
  if (share == 0 || r->restarted) {
    pqn_monitor_halt(monitor, share == 0 ? PQN_UNBOUNDED : PQN_STALLED);
    return;
  }
  pqn_record_route(monitor->control->routes, "shrunken_start");
  r->restarted = true;
  r->plan.relax = 0.1;
  r->sweeps = pqn_ggm_new_sweeps(monitor->control, r->c.size,
                                 pqn_min(share / 100, 1e-3));
}

static void advance(solver *s, run *r, pqn_ggm_precision *k) {
  const pqn_monitor *monitor = &r->sweeps.monitor;
  r->plan.tol = r->sweeps.inner_tol;
  const pqn_ggm_sweep_report now = pqn_ggm_sweep(&r->c, r->plan);
  const bool broken = !isfinite(now.moved.change), floored = now.floor > 0;
  r->plan.bordering = false;
  r->plan.omega = floored || r->restarted ? 0 : s->omega;
  pqn_ggm_count_sweep(&r->sweeps, now.moved, broken || floored);
  if (is_running(r) && !broken && pqn_out_of_time(monitor->control)) return;
  if (broken || (floored && !lower_floor(r, &now))) {
    recover(r);
    if (monitor->progress.status == PQN_STALLED) measure(s, r, k);
    return;
  }
  if (!is_running(r) || (!floored && pqn_ggm_gap_is_due(&r->sweeps)))
    measure(s, r, k);
}

/* Tells the observer of the whole K. The edges of the components that are still
 * running are appended for that, and then taken off again. */
static void report(solver *s, pqn_monitor *whole, pqn_ggm_precision *k) {
  const size_t finished = k->count;
  double gap = 0;
  for (run *r = s->runs; r < s->runs + s->count; r++) {
    gap += r->sweeps.gap;
    if (!is_running(r)) continue;
    pqn_ggm_assemble(&s->work, r->c.regression, r->c.first, r->c.size,
                     &s->piece);
    export_piece(&r->c, &s->piece, k);
  }
  pqn_ggm_report(whole, s->task.model, s->last_lambda, k, gap);
  k->count = finished;
}

/* Takes each running component one sweep on, or ends it if the whole has ended.
 * Returns whether any is still running. */
static bool advance_all(solver *s, pqn_monitor *whole, pqn_ggm_precision *k) {
  bool running = false;
  for (run *r = s->runs; r < s->runs + s->count; r++) {
    if (!is_running(r)) continue;
    if (pqn_monitor_halt(&r->sweeps.monitor, whole->progress.status))
      advance(s, r, k);
    else
      measure(s, r, k);
    if (r->sweeps.monitor.progress.status == PQN_UNBOUNDED)
      return pqn_monitor_halt(whole, PQN_UNBOUNDED);
    running |= is_running(r);
  }
  return running;
}

static bool solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *s = state;
  pqn_ggm_precision *k = &fit->precision;
  pqn_monitor whole = pqn_new_monitor(s->task.control);
  pqn_record_route(whole.control->routes, "column_sweeps");
  s->omega = pqn_take_route(whole.control->routes, "over_relaxation", true)
                 ? OMEGA
                 : 0;
  pqn_ggm_reset(k, s->task.model->p);
  open_runs(s, lambda);
  s->last_lambda = lambda;
  run *const end = s->runs + s->count;
  for (run *r = s->runs; r < end; r++)
    if (r->c.size == 1) solve_isolated(r, k);
  for (bool running = s->count < k->p; pqn_monitor_running(&whole);) {
    if (pqn_is_observed(whole.control)) report(s, &whole, k);
    if (!running) break;
    if (pqn_monitor_check_limits(&whole))
      whole.progress.evaluations = ++whole.progress.iterations;
    running = advance_all(s, &whole, k);
  }
  double worst = fit->gap = 0;
  for (run *r = s->runs; r < end; r++) {
    fit->gap += r->sweeps.gap;
    worst = pqn_max(worst, r->sweeps.gap / (double)r->c.size);
  }
  pqn_monitor_finish(&whole, worst, whole.control->tol);
  fit->progress = whole.progress;
  return true;
}

/* Gives each component at the least lambda an identity matrix for its W. */
static void allocate_blocks(solver *s) {
  for (size_t first = 0, size; first < s->task.model->p; first += size) {
    size = component_size(s, first, pqn_ggm_least_lambda(&s->task));
    /* An odd number of cache lines spreads a row over the cache's sets. */
    const size_t stride = size < 8 ? size : 8 * ((size + 7) / 8 | 1);
    double *w = PQN_ALLOC(double, size *stride);
    const int team = pqn_team(s->work.threads, (double)(size * stride));
    for (size_t left = 0; left < size; left += 512, pqn_poll()) {
      const size_t right = pqn_min_size(left + 512, size);
      PQN_PARALLEL_FOR(team)
      for (size_t j = left; j < right; j++) {
        memset(w + j * stride, 0, stride * sizeof *w);
        s->corner[first + j] = w + j + j * stride;
        s->stride[first + j] = stride;
        w[j + j * stride] = 1;
      }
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
                .role = PQN_ALLOC_ZEROS(pqn_ggm_role, p),
                .waits = PQN_ALLOC_ZEROS(bool, p),
                .turn = PQN_ALLOC(pqn_ggm_turn, p),
                .corner = PQN_ALLOC(double *, p),
                .stride = PQN_ALLOC(size_t, p),
                .runs = PQN_ALLOC(run, p),
                .last_lambda = INFINITY};
  s->work = pqn_ggm_new_workspace(&s->task);
  pqn_ggm_reset(&s->piece, p);
  pqn_ggm_order(task->model, s->variable, s->link);
  for (size_t t = 0; t < p; t++) {
    const size_t j = (size_t)s->variable[t];
    s->scale[t] =
        1 / sqrt(pqn_ggm_variance(task->model, pqn_ggm_least_lambda(task), j));
    s->regression[t] = (pqn_ggm_regression){.precision = 1};
  }
  allocate_blocks(s);
  return (pqn_ggm_solver){solve, s};
}
