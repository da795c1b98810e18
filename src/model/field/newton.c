/* Proximal Newton (Lee, Sun and Saunders, 2014) with a backtracking search. A
 * Hessian is kept for as long as its steps converge quickly.
 *
 * On well-conditioned data a quasi-Newton method needs about ten evaluations
 * for each penalty, which is less than a Hessian may cost. On real data it can
 * need hundreds. So the choice is made from counts of the work of both. */
#include "model/field/newton.h"

#include <float.h>
#include <math.h>

#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/quadratic.h"
#include "model/field/tuning.h"

typedef struct {
  const pqn_mrf_task *task;
  pqn_mrf_quadratic model;
  pqn_mrf_penalty penalty; /* on the model's variables */
  pqn_problem subproblem;
  pqn_monitor monitor;
  double *y, *step, *trial, *trial_gradient, *work;
} newton;

static double penalty_at(const pqn_mrf_task *t, const double *x) {
  const pqn_operator *op = &t->problem.op;
  return op->value ? op->value(op->state, x) : 0;
}

static double objective(newton *s, const double *x, double *gradient) {
  const pqn_loss *loss = &s->task->problem.loss;
  s->monitor.progress.evaluations++;
  return loss->evaluate(loss->state, x, gradient) + penalty_at(s->task, x);
}

static double certificate(const pqn_mrf_task *t) {
  return pqn_mrf_optimality(t->penalty, t->x, t->gradient, 0);
}

/* Sets the step to the model's minimiser, and the trial point at its end.
 * Returns the first-order change in the objective. */
static double find_step(newton *s, double residual) {
  const pqn_mrf_task *t = s->task;
  pqn_mrf_quadratic *q = &s->model;
  const pqn_mrf_space *space = q->space;
  const size_t n = space->n;
  if (t->smooth) {
    const pqn_linear_system system = {
        .n = n, .state = q, .times = pqn_mrf_quadratic_times, .flat = PQN_FLAT};
    pqn_solve_by_products(&system, q->gradient, INNER_SHARE, INNER_ITERATIONS,
                          s->y, s->work);
    pqn_add_scaled(n, q->centre, -1, s->y, s->y);
  } else {
    const void *mark = pqn_mark();
    const pqn_control *outer = s->monitor.control;
    const pqn_control control = pqn_inner_control(
        outer, pqn_max(INNER_SHARE * residual, outer->tol / 3),
        INNER_ITERATIONS);
    pqn_copy(n, q->centre, s->y);
    pqn_minimize(&s->subproblem, PQN_METHOD_SPG, &control, s->y, s->work);
    pqn_release(mark);
  }
  pqn_mrf_step_to(q, s->y, s->step);
  /* Rounding error must not leave a trace of an edge that was removed. */
  for (size_t k = space->start[0]; k < n; k++)
    if (s->y[k] == 0) s->step[k] = -t->x[k];
  pqn_add_scaled(n, t->x, 1, s->step, s->trial);
  return pqn_dot(n, s->step, t->gradient) + penalty_at(t, s->trial) -
         penalty_at(t, t->x);
}

static double noise(const newton *s) {
  return 64 * DBL_EPSILON * pqn_max(fabs(s->monitor.progress.value), 1);
}

/* Moves along the step, and returns the share of it taken; 0 if none would do.
 */
static double search(newton *s, double slope) {
  const pqn_mrf_task *t = s->task;
  const size_t n = s->model.space->n;
  pqn_progress *progress = &s->monitor.progress;
  pqn_multiply(n, s->step, s->model.space->scale, s->work);
  const double first = pqn_min(1, LONGEST_STEP / pqn_max_abs(n, s->work));
  if (!(slope <= noise(s))) return 0;
  for (double length = first; length > SHORTEST_STEP * first;) {
    if (!pqn_monitor_halt(&s->monitor, pqn_monitor_budget(&s->monitor, 1)))
      break;
    pqn_add_scaled(n, t->x, length, s->step, s->trial);
    const double value = objective(s, s->trial, s->trial_gradient);
    const double rise = value - progress->value, linear = length * slope;
    if (rise <= 1e-4 * linear + noise(s)) {
      pqn_copy(n, s->trial, t->x);
      pqn_copy(n, s->trial_gradient, t->gradient);
      progress->value = value;
      progress->iterations++;
      return length;
    }
    length *= pqn_clip(linear / (2 * (linear - rise)), 0.1, 0.5);
  }
  return 0;
}

static void iterate(newton *s) {
  const pqn_mrf_task *t = s->task;
  pqn_monitor *m = &s->monitor;
  m->progress.value = objective(s, t->x, t->gradient);
  double residual = certificate(t);
  for (bool renew = true;;) {
    double slope = 0;
    if (t->by_gain) {
      pqn_mrf_expand(&s->model, t->x, renew);
      slope = find_step(s, residual);
    }
    const double gain = fabs(slope) * (renew ? 1 : STALE_GAIN_FACTOR);
    m->progress.optimality = t->by_gain ? gain : residual;
    if (!pqn_monitor_review(m, m->control->tol, s->model.space->n, t->x,
                            t->gradient))
      return;
    if (!t->by_gain) {
      pqn_mrf_expand(&s->model, t->x, renew);
      slope = find_step(s, residual);
    }
    const double before = m->progress.value, previous = residual;
    const double length = search(s, slope);
    if (length == 0) return;
    residual = certificate(t);
    renew = length < 1 || residual > QUICK_SHARE * previous;
    pqn_monitor_watch(
        m, m->progress.value < before - noise(s) || residual < previous / 2, 1);
  }
}

static pqn_progress run_newton(const pqn_mrf_task *t, double cells,
                               const pqn_control *control) {
  const void *mark = pqn_mark();
  const pqn_mrf_space *space = t->penalty->space;
  newton s = {.task = t,
              .model = pqn_mrf_new_quadratic(space, cells),
              .penalty = *t->penalty,
              .monitor = pqn_new_monitor(control),
              .work = PQN_ALLOC(double, 3 * space->n)};
  PQN_ALLOC_EACH(space->n, &s.y, &s.step, &s.trial, &s.trial_gradient);
  s.penalty.space = &s.model.scaled;
  s.subproblem = (pqn_problem){pqn_mrf_quadratic_loss(&s.model),
                               pqn_mrf_operator(&s.penalty),
                               {pqn_mrf_optimality, &s.penalty}};
  iterate(&s);
  pqn_monitor_finish(&s.monitor, s.monitor.progress.optimality, control->tol);
  pqn_release(mark);
  return s.monitor.progress;
}

/* Up to `limit` iterations of the method itself. */
static pqn_progress run_method(const pqn_mrf_task *t, pqn_method method,
                               double limit, pqn_monitor *monitor) {
  const double done = (double)monitor->progress.iterations;
  const bool small =
      method == PQN_METHOD_PQN && t->problem.loss.n <= MOST_FOR_BFGS;
  if (small && done < ITERATIONS_BEFORE_BFGS)
    limit = pqn_min(limit, ITERATIONS_BEFORE_BFGS - done);
  pqn_control control = pqn_monitor_remaining(monitor, limit);
  if (small && done >= ITERATIONS_BEFORE_BFGS) {
    control.memory = 0;
    if (control.inner_iter == 0) control.inner_iter = BFGS_INNER_ITER;
  }
  const pqn_progress part =
      pqn_minimize(&t->problem, method, &control, t->x, t->gradient);
  pqn_monitor_absorb(monitor, part);
  return part;
}

/* The largest share of the rows that lack either node of an edge. */
static double most_missing(const pqn_mrf *mrf, const pqn_mrf_graph *graph) {
  double most = 0;
  for (const pqn_mrf_edge *e = graph->edge; e < graph->edge + graph->edges; e++)
    most = pqn_max(1 - pqn_mrf_overlap(mrf, e->i, e->j), most);
  return most;
}

/* The costs of a likelihood; that of its Hessian is Inf if it has none. */
static pqn_mrf_costs costs_of(const pqn_mrf_task *t) {
  const pqn_mrf_space *space = t->penalty->space;
  const pqn_mrf *mrf = space->field->mrf;
  if (t->penalty->max_norm) return (pqn_mrf_costs){1, INFINITY, 0};
  pqn_mrf_costs costs = mrf->likelihood->costs(&space->likelihood);
  if (mrf->exact && most_missing(mrf, &space->graph) > NEWTON_MISSING)
    costs.hessian = INFINITY;
  if (costs.cells > MOST_CELLS) costs.hessian = INFINITY;
  return costs;
}

/* How many quasi-Newton iterations cost as much as a solve by Newton's. */
static double break_even(const pqn_mrf_task *t, pqn_mrf_costs costs) {
  const pqn_mrf_space *space = t->penalty->space;
  const double n = (double)space->n;
  const double evaluation = CELL_COST * costs.evaluation + EVALUATION_COST * n;
  const double hessian =
      CELL_COST * costs.hessian + pqn_mrf_sweep_cost(space, costs.cells);
  const double product = CELL_COST * costs.cells + PRODUCT_COST * n;
  const double own = (t->smooth ? SMOOTH_COST : SUBPROBLEM_COST) * n;
  return (NEWTON_HESSIANS * hessian + NEWTON_EVALUATIONS * evaluation +
          NEWTON_PRODUCTS * product) /
         (evaluation + own);
}

static bool goes_on(const pqn_monitor *monitor) {
  pqn_monitor copy = *monitor;
  return pqn_monitor_check_limits(&copy);
}

pqn_status pqn_mrf_minimize(const pqn_mrf_task *t, pqn_method method,
                            double *hardness, bool rough,
                            pqn_monitor *monitor) {
  const double limit = rough ? ROUGH_ITERATIONS : INFINITY;
  const pqn_mrf_costs costs = costs_of(t);
  const double even =
      hardness && t->problem.loss.n > 0 ? break_even(t, costs) : INFINITY;
  if (!hardness || isinf(even))
    return run_method(t, method, limit, monitor).status;
  if (*hardness < even) {
    const double trial = ceil(PATIENCE_FACTOR * even);
    const pqn_progress part =
        run_method(t, method, pqn_min(limit, trial), monitor);
    *hardness = pqn_max(*hardness, (double)part.iterations);
    if (part.status != PQN_MAX_ITER || rough || *hardness < even ||
        !goes_on(monitor))
      return part.status;
  }
  const pqn_control control = pqn_monitor_remaining(
      monitor, rough ? ROUGH_NEWTON_ITERATIONS : NEWTON_ITERATIONS);
  const pqn_progress part = run_newton(t, costs.cells, &control);
  pqn_monitor_absorb(monitor, part);
  const bool failed =
      part.status == PQN_STALLED || (part.status == PQN_MAX_ITER && !rough);
  return failed && goes_on(monitor)
             ? run_method(t, method, limit, monitor).status
             : part.status;
}
