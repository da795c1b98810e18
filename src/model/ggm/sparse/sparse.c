/* The solver of sparse.h. It comes down to each penalty in short stages, so
 * that W fills in gradually, and lowers the threshold on W until what is
 * dropped fits within the gap that it aims for. */
#include "model/ggm/sparse/sparse.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/tuning.h"

typedef struct {
  pqn_ggm_task task;
  bool failed;      /* was W too dense at an earlier penalty? */
  pqn_ggm_sparse s; /* whose lambda is Inf before the first */
  pqn_ggm_precision scaled;
} solver;

static void allocate(solver *v) {
  pqn_ggm_sparse *s = &v->s;
  const size_t p = s->model->p;
  s->w = PQN_ALLOC_ZEROS(pqn_ggm_sparse_column, p);
  s->diagonal = pqn_filled(p, 1);
  s->regression = PQN_ALLOC(pqn_ggm_regression, p);
  for (size_t j = 0; j < p; j++)
    s->regression[j] = (pqn_ggm_regression){.precision = 1};
  s->start = PQN_ALLOC(size_t, p + 1);
  s->colour = PQN_ALLOC(int, p);
  s->order = PQN_ALLOC(int, p);
  s->ends = PQN_ALLOC(size_t, p);
  s->touched = PQN_ALLOC_ZEROS(bool, p);
  s->incoming = PQN_ALLOC_ZEROS(int, p);
  s->source = PQN_ALLOC(pqn_ggm_sparse_column, p);
  s->done = PQN_ALLOC(bool, p);
  s->report = PQN_ALLOC_ZEROS(pqn_ggm_sparse_report, p);
  s->work = pqn_ggm_new_workspace(&v->task);
  s->worker = PQN_ALLOC(pqn_ggm_sparse_worker, (size_t)s->work.threads);
}

/* One loose sweep at each of the penalties between the last and this one. */
static bool descend(solver *v, double lambda, double most) {
  pqn_ggm_sparse *s = &v->s;
  const double top = pqn_ggm_largest_listed(s);
  const double end = lambda > 0 ? lambda : LAST_STAGE * top;
  pqn_ggm_sparse_report report;
  s->lambda = pqn_max(pqn_min(s->lambda, top), lambda);
  while (STAGE_RATIO * s->lambda > end && !pqn_out_of_time(v->task.control)) {
    const double step = (1 - STAGE_RATIO) * s->lambda;
    s->lambda -= step;
    s->tol = pqn_ggm_first_tol(v->task.control, step, s->model->p, s->scale);
    s->drop = STAGE_DROP;
    if (!pqn_ggm_sparse_sweep(s, most, &report)) return false;
  }
  return true;
}

/* From the scaled K to the model's. */
static void export_fit(const solver *v, pqn_ggm_fit *fit) {
  const pqn_ggm_precision *from = &v->scaled;
  const double *scale = v->s.scale;
  pqn_ggm_precision *k = &fit->precision;
  pqn_ggm_reset(k, from->p);
  pqn_ggm_reserve_edges(k, from->count > k->capacity ? 2 * from->count : 0);
  for (size_t j = 0; j < k->p; j++) {
    k->diagonal[j] = from->diagonal[j] * scale[j] * scale[j];
    if (!isnan(fit->logdet)) fit->logdet += 2 * log(scale[j]);
  }
  for (; k->count < from->count; k->count++) {
    pqn_ggm_edge edge = from->edge[k->count];
    edge.value *= scale[edge.row] * scale[edge.column];
    k->edge[k->count] = edge;
  }
}

static void assemble(solver *v) {
  pqn_ggm_assemble(&v->s.work, v->s.regression, 0, v->s.model->p, &v->scaled);
}

static void measure(solver *v, pqn_ggm_sweeps *run, pqn_ggm_fit *fit) {
  const bool running = pqn_monitor_running(&run->monitor);
  assemble(v);
  if (pqn_ggm_is_late(run))
    fit->gap = INFINITY;
  else
    pqn_ggm_sparse_gap(&v->s, &v->scaled, running ? pqn_ggm_aim(run) : INFINITY,
                       fit);
  pqn_ggm_test_gap(run, fit->gap);
}

static void report(solver *v, pqn_ggm_sweeps *run, pqn_ggm_fit *fit) {
  pqn_ggm_fit shown = {.precision = fit->precision, .logdet = NAN};
  assemble(v);
  export_fit(v, &shown);
  fit->precision = shown.precision;
  pqn_ggm_report(&run->monitor, v->s.model, v->s.lambda, &shown.precision,
                 run->gap);
}

/* Dropping small entries of W leaves an error that no sweep removes. So the
 * threshold falls while that error is above the aim, and is halved whenever the
 * sweeps have stopped converging. */
static void lower_drop(pqn_ggm_sparse *s, const pqn_ggm_sweeps *run,
                       const pqn_ggm_sparse_report *now) {
  const double excess = now->dropped / pqn_ggm_aim(run);
  if (excess > 1)
    s->drop /= 2 * sqrt(excess);
  else if (now->moved.weighted >= run->last_weighted)
    s->drop /= 2;
}

/* Returns false if W is too dense, or so near to singular that it must be. */
static bool converge(solver *v, double lambda, double most, pqn_ggm_fit *fit) {
  pqn_ggm_sparse *s = &v->s;
  const size_t p = s->model->p;
  pqn_ggm_sweeps run = pqn_ggm_new_sweeps(
      v->task.control, p,
      pqn_ggm_first_tol(v->task.control, s->lambda - lambda, p, s->scale));
  pqn_monitor *monitor = &run.monitor;
  s->lambda = lambda;
  s->drop = pqn_min(s->drop, sqrt(pqn_ggm_aim(&run) / (double)p));
  bool measured = false;
  for (int floored = 0; !measured || pqn_monitor_running(monitor);) {
    if (pqn_is_observed(monitor->control)) report(v, &run, fit);
    measured = !pqn_monitor_check_limits(monitor);
    if (!measured) {
      pqn_ggm_sparse_report now;
      s->tol = run.inner_tol;
      if (!pqn_ggm_sparse_sweep(s, most, &now)) return false;
      floored += now.floored;
      if (floored > SWEEPS_AT_FLOOR || !isfinite(now.moved.change))
        return false;
      lower_drop(s, &run, &now);
      pqn_ggm_count_sweep(&run, now.moved, now.floored);
      measured = !now.floored && pqn_ggm_gap_is_due(&run);
    }
    if (measured) measure(v, &run, fit);
    if (measured && pqn_monitor_running(monitor)) s->drop /= 2;
  }
  if (pqn_is_observed(monitor->control)) report(v, &run, fit);
  if (isinf(fit->gap)) {
    fit->logdet = fit->trace = NAN;
    if (pqn_ggm_is_late(&run))
      pqn_ggm_make_dominant(&v->scaled);
    else
      fit->logdet = pqn_ggm_make_definite(&v->scaled, &fit->routes);
  }
  export_fit(v, fit);
  fit->progress = monitor->progress;
  return true;
}

static bool attempt(solver *v, double lambda, pqn_ggm_fit *fit) {
  pqn_ggm_sparse *s = &v->s;
  const double most = pqn_ggm_most_entries(s, lambda);
  if (pqn_ggm_probe_entries(s, lambda, most) > most) return false;
  pqn_record_route(&fit->routes, "sparse_sweeps");
  if (!s->w) allocate(v);
  return descend(v, lambda, most) && converge(v, lambda, most, fit);
}

/* A penalty well clear of the limit, since the probe's estimate is low. */
double pqn_ggm_advise_lambda(pqn_ggm_solver sparse, double lambda) {
  const solver *v = sparse.state;
  const double most = pqn_ggm_most_entries(&v->s, lambda) / SAFE_MARGIN;
  const double top = pqn_ggm_largest_listed(&v->s);
  double sparser = pqn_max(isfinite(v->s.lambda) ? v->s.lambda : 0, lambda);
  sparser = pqn_max(sparser, LAST_STAGE * top) / STAGE_RATIO;
  while (sparser < top && pqn_ggm_probe_entries(&v->s, sparser, most) > most)
    sparser *= 1.02;
  return sparser;
}

/* A smaller penalty only makes W denser, so one failure is final. */
static bool solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *v = state;
  v->failed = v->failed || !attempt(v, lambda, fit);
  return !v->failed;
}

pqn_ggm_solver pqn_ggm_by_sparse_columns(const pqn_ggm_task *task) {
  const size_t p = task->model->p;
  solver *v = PQN_ALLOC(solver, 1);
  *v = (solver){.task = *task,
                .s = {.model = task->model,
                      .lambda = INFINITY,
                      .drop = INFINITY,
                      .scale = PQN_ALLOC(double, p),
                      .least_scale = INFINITY}};
  for (size_t j = 0; j < p; j++) {
    v->s.scale[j] =
        1 / sqrt(pqn_ggm_variance(task->model, pqn_ggm_least_lambda(task), j));
    v->s.least_scale = pqn_min(v->s.least_scale, v->s.scale[j]);
  }
  pqn_ggm_list_pairs(&v->s);
  return (pqn_ggm_solver){solve, v};
}
