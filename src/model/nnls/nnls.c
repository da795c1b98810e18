/* Least squares with bounds, in stages. Each goes on from the last, and the
 * first that can certify its answer ends the fit:
 *
 *   1. projected Newton with conjugate gradients, if the problem is large;
 *   2. the active-set method on a Cholesky factor;
 *   3. the active-set method on an orthogonal factorisation.
 *
 * The first two start on the Gram matrix where that pays, and always finish on
 * the true residual. Responses are shared among threads. */
#include "model/nnls/nnls.h"

#include <math.h>

#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/nnls/active_set.h"
#include "model/nnls/newton.h"
#include "model/nnls/tuning.h"

/* One thread's memory. The stages get theirs when they first need it. */
typedef struct {
  pqn_nnls_run run;
  pqn_nnls_newton newton;
  pqn_nnls_active active;
  double *start, *spare; /* p each: points to go back to */
} worker;

static bool can_factorise_all(const pqn_nnls_system *s) {
  return s->face_capacity == pqn_min_size(s->rows, s->p);
}

/* With more columns than rows, the active-set method also has the merit of
 * finding a solution with few columns. */
static bool starts_with_newton(const pqn_nnls_system *s) {
  return !can_factorise_all(s) || (s->p > SMALL_ORDER && s->p <= s->rows);
}

/* The multiplications that the active-set method takes if half of the columns
 * come in. */
static double active_set_cost(const pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  const size_t k = pqn_min_size(s->p / 2, s->face_capacity);
  return (double)k * (pqn_nnls_cost(run, 2 * k) + (double)k * (double)k / 2);
}

double pqn_nnls_bytes(const pqn_nnls_problem *problem, int threads) {
  const pqn_nnls_system s = pqn_nnls_plan(problem);
  const double p = (double)s.p, rows = (double)s.rows;
  const double face = (double)s.face_capacity + 2;
  double shared = 4 * p + (double)s.n;
  if (problem->weights || problem->gram)
    shared += (double)pqn_design_entries(&problem->x);
  if (s.has_gram && !problem->gram) shared += p * p;
  const double each =
      32 * p + face * face / 2 + rows * (4 + (double)s.basis_capacity);
  return sizeof(double) *
         (shared + each * pqn_min(threads, (double)problem->responses));
}

/* Gives a worker the memory for an active set. That is impossible inside a
 * parallel region, which then leaves the response to the main thread. */
static bool has_memory(worker *w, bool orthogonal) {
  const pqn_nnls_system *s = w->run.system;
  if (w->active.moving && (!orthogonal || w->active.face.q)) return true;
  if (w->run.monitor.in_region) return false;
  if (!w->active.moving) w->active = pqn_nnls_new_active(s);
  if (orthogonal)
    w->active.face.q = PQN_ALLOC(double, (s->basis_capacity + 1) * s->rows);
  return true;
}

static pqn_nnls_outcome newton_stage(worker *w) {
  pqn_nnls_run *run = &w->run;
  run->on_gram = run->system->has_gram;
  const double allowance =
      pqn_max(NEWTON_SHARE * active_set_cost(run),
              LEAST_PASSES * pqn_nnls_cost(run, run->system->p));
  const pqn_nnls_outcome outcome =
      pqn_nnls_newton_solve(&w->newton, run, allowance);
  if (outcome != PQN_NNLS_EXACT || run->on_gram == run->system->problem->gram)
    return outcome;
  run->on_gram = false;
  return pqn_nnls_newton_solve(
      &w->newton, run, POLISHING_PASSES * pqn_nnls_cost(run, run->system->p));
}

static pqn_nnls_outcome active_stages(worker *w) {
  pqn_nnls_run *run = &w->run;
  const pqn_nnls_system *s = run->system;
  run->on_gram = s->has_gram;
  run->evaluated = false;
  if (!has_memory(w, false) || !pqn_nnls_active_begin(&w->active, run, false))
    return PQN_NNLS_HALTED;
  pqn_nnls_outcome outcome = pqn_nnls_active_solve(&w->active, run);
  if (run->on_gram && !s->problem->gram) {
    run->on_gram = run->evaluated = false;
    if (outcome == PQN_NNLS_EXACT)
      outcome = pqn_nnls_active_solve(&w->active, run);
  }
  if (outcome != PQN_NNLS_DOUBTFUL) return outcome;
  if (!has_memory(w, true) || !pqn_nnls_active_begin(&w->active, run, true))
    return PQN_NNLS_HALTED;
  return pqn_nnls_active_solve(&w->active, run);
}

static void move_to(pqn_nnls_run *run, const double *z) {
  pqn_copy(run->system->p, z, run->z);
  run->evaluated = false;
}

/* Evaluates the point on the data, if there are any. */
static double true_value(pqn_nnls_run *run) {
  const bool on_gram = run->system->problem->gram;
  if (!run->evaluated || run->on_gram != on_gram) {
    run->on_gram = on_gram;
    pqn_nnls_evaluate(run);
  }
  return run->value;
}

/* Where conjugate gradients has struggled, its point has many nearly dependent
 * columns, and the active-set method does better from the start. */
static pqn_nnls_outcome restart_active(worker *w) {
  pqn_nnls_run *run = &w->run;
  const double spare_value = true_value(run);
  pqn_copy(run->system->p, run->z, w->spare);
  move_to(run, w->start);
  const pqn_nnls_outcome outcome = active_stages(w);
  if (outcome != PQN_NNLS_EXACT && true_value(run) > spare_value)
    move_to(run, w->spare);
  return outcome;
}

static size_t count_inside(const pqn_nnls_run *run) {
  size_t count = 0;
  for (size_t j = 0; j < run->system->p; j++)
    count += pqn_nnls_is_inside(run, j);
  return count;
}

static pqn_nnls_outcome run_stages(worker *w) {
  pqn_nnls_run *run = &w->run;
  const pqn_nnls_system *s = run->system;
  if (!starts_with_newton(s)) return active_stages(w);
  pqn_copy(s->p, run->z, w->start);
  const pqn_nnls_outcome outcome = newton_stage(w);
  if (outcome == PQN_NNLS_DOUBTFUL && s->basis_capacity > 0)
    return active_stages(w);
  if (outcome != PQN_NNLS_GAVE_UP) return outcome;
  if (count_inside(run) <= 2 * s->face_capacity) {
    const pqn_nnls_outcome direct = restart_active(w);
    if (direct != PQN_NNLS_GAVE_UP) return direct;
  }
  return pqn_nnls_newton_solve(&w->newton, run, INFINITY);
}

static void write_residuals(pqn_nnls_run *run, size_t response,
                            const pqn_nnls_result *result) {
  const pqn_nnls_problem *problem = run->system->problem;
  const size_t n = run->system->n, p = run->system->p;
  double *residuals = result->residuals + response * n;
  if (!problem->weights) {
    pqn_scale(n, run->unit, run->residual, residuals);
    return;
  }
  pqn_copy(n, problem->y + response * n, residuals);
  pqn_scale(p, -1, result->coefficients + response * p, run->scratch);
  pqn_design_add(&problem->x, NULL, p, run->scratch, residuals, run->threads);
}

/* Solves one response. An `ending` other than PQN_RUNNING has already ended the
 * whole fit, and the response then keeps its start. Inside a parallel region,
 * the status may be left as PQN_RUNNING. */
static void solve_response(worker *w, size_t response, pqn_status ending,
                           const pqn_nnls_result *result) {
  pqn_nnls_run *run = &w->run;
  pqn_monitor *monitor = &run->monitor;
  pqn_nnls_load(run, response);
  if (pqn_monitor_halt(monitor, ending) && pqn_is_observed(monitor->control)) {
    true_value(run);
    pqn_nnls_report(run);
  }
  if (pqn_monitor_running(monitor) && run_stages(w) == PQN_NNLS_HALTED &&
      pqn_monitor_running(monitor))
    return;
  pqn_nnls_snap(run);
  true_value(run);
  if (ending == PQN_RUNNING) pqn_nnls_report(run);
  const double target = pqn_nnls_assess(run);
  const pqn_progress *progress = &monitor->progress;
  result->status[response] =
      pqn_monitor_finish(monitor, progress->optimality, target);
  result->optimality[response] = progress->optimality;
  result->value[response] = progress->value;
  result->iterations[response] = (double)progress->iterations;
  pqn_nnls_coefficients(run, result->coefficients + response * run->system->p);
  if (result->residuals) write_residuals(run, response, result);
  if (!result->deviance) return;
  const double size = run->unit * pqn_norm(run->system->n, run->residual);
  result->deviance[response] = size * size;
}

static worker *new_worker(const pqn_nnls_system *s,
                          const pqn_control *control) {
  worker *w = PQN_ALLOC(worker, 1);
  *w = (worker){.run = pqn_nnls_new_run(s, control)};
  if (starts_with_newton(s)) {
    w->newton = pqn_nnls_new_newton(s->p);
    w->start = PQN_ALLOC(double, s->p);
    w->spare = PQN_ALLOC(double, s->p);
  }
  return w;
}

/* Solves what it can of responses [first, last), `task` at a time in each
 * thread. Returns false if that was too much work for one parallel region. */
static bool solve_in_threads(worker *const *workers, int team, size_t first,
                             size_t last, size_t task,
                             const pqn_nnls_result *result) {
  const pqn_nnls_active *model = &workers[0]->active;
  for (int t = 0; t < team; t++) {
    pqn_nnls_run *run = &workers[t]->run;
    if (model->moving || !starts_with_newton(run->system))
      has_memory(workers[t], model->face.q != NULL);
    pqn_monitor_set_region(&run->monitor, true);
    run->threads = 1;
  }
  PQN_PARALLEL_TASKS(team)
  for (size_t from = first; from < last; from += task) {
    worker *w = workers[pqn_thread()];
    if (pqn_monitor_must_leave(&w->run.monitor)) continue;
    for (size_t j = from; j < pqn_min_size(from + task, last); j++)
      solve_response(w, j, PQN_RUNNING, result);
  }
  bool cut_short = false;
  for (int t = 0; t < team; t++) {
    cut_short |= pqn_monitor_must_leave(&workers[t]->run.monitor);
    pqn_monitor_set_region(&workers[t]->run.monitor, false);
  }
  return !cut_short;
}

/* Solves the rest of responses [first, last). Returns the new ending. */
static pqn_status solve_serially(worker *w, size_t first, size_t last,
                                 pqn_status ending,
                                 const pqn_nnls_result *result) {
  w->run.threads = w->run.monitor.control->threads;
  for (size_t j = first; j < last; j++) {
    if (result->status[j] != PQN_RUNNING) continue;
    solve_response(w, j, ending, result);
    if (w->run.monitor.stopped) ending = PQN_STOPPED;
    if (result->status[j] == PQN_MAX_TIME) ending = PQN_MAX_TIME;
  }
  return ending;
}

void pqn_nnls_solve(const pqn_nnls_problem *problem, const pqn_control *control,
                    const pqn_nnls_result *result) {
  const size_t responses = problem->responses;
  pqn_nnls_system s = pqn_nnls_plan(problem);
  pqn_nnls_prepare(&s, control->threads);
  for (size_t j = 0; j < responses; j++) result->status[j] = PQN_RUNNING;

  const double p = (double)s.p;
  const double each = 1e4 + 4 * (double)pqn_design_entries(&problem->x) +
                      p * p * pqn_min(p, SMALL_ORDER);
  const int wanted = (int)pqn_min(control->threads, (double)responses);
  const int team =
      pqn_is_observed(control) ? 1 : pqn_team(wanted, each * (double)responses);
  worker **workers = PQN_ALLOC(worker *, (size_t)team);
  workers[0] = new_worker(&s, control);
  for (int t = 1; t < team; t++) workers[t] = new_worker(&s, control);

  const size_t task = 1 + (size_t)(TASK_WORK / each);
  size_t batch = (size_t)team * (1 + (size_t)(BATCH_WORK / each));
  pqn_status ending = PQN_RUNNING;
  for (size_t first = 0, last = 0; first < responses; first = last) {
    last = pqn_min_size(first + batch, responses);
    if (first > 0) pqn_poll();
    if (ending == PQN_RUNNING && pqn_out_of_time(control))
      ending = PQN_MAX_TIME;
    /* Responses too slow for even the smallest batch go one at a time, and
     * share out their products instead. */
    if (team > 1 && last - first > 1 && ending == PQN_RUNNING &&
        !solve_in_threads(workers, team, first, last, task, result))
      batch = 1 + batch / 4;
    ending = solve_serially(workers[0], first, last, ending, result);
  }
}
