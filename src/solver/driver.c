/* The loop that every method shares. It owns stopping, limits, interrupts, the
 * observer and the best point; a method supplies set-up and one step. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/methods.h"
#include "solver/optimality.h"
#include "solver/verdict.h"

/* Default limits on a subproblem. Iterations on few variables are cheap, and an
 * exact Hessian repays them. */
enum { INNER_ITER = 100, AMPLE_INNER_ITER = 1000 };

/* A run stalls after this many iterations that improve neither the objective
 * nor the optimality. An estimated gradient is costly and noisy, so gets fewer.
 */
enum { PATIENCE = 50, PATIENCE_WITH_ESTIMATE = 10 };

enum { HANDOVER_MEMORY = 5 };

/* The objective counts as unbounded once descent has grown x by this factor. */
static const double DIVERGED = 1e30;

typedef struct {
  const pqn_problem *problem;
  pqn_run run;
  pqn_stepper stepper;
  bool
      first_order; /* does the stepper know no curvature but the last step's? */
  pqn_judge judge;
  pqn_point best; /* kept only while run.now is worse */
  bool past_best;
  double record_value, record_optimality;
  size_t idle; /* iterations since either record was broken */
} driver;

static pqn_metric quasi_newton(const pqn_run *run) {
  const pqn_control *control = run->control;
  if (control->memory == 0) return pqn_bfgs_metric(run->n);
  const double useful = pqn_clip(control->max_iter, 1, (double)control->memory);
  return pqn_lbfgs_metric(run->n, (size_t)useful, control->threads);
}

static pqn_stepper set_up(const pqn_run *run, pqn_method method) {
  size_t inner = run->control->inner_iter;
  if (inner == 0)
    inner = method == PQN_METHOD_NEWTON || run->n <= PQN_FEW_VARIABLES
                ? AMPLE_INNER_ITER
                : INNER_ITER;
  switch (method) {
  case PQN_METHOD_PQN:
    return pqn_proximal_method(run, quasi_newton(run), inner);
  case PQN_METHOD_TWO_METRIC:
    return pqn_two_metric_method(run, quasi_newton(run));
  case PQN_METHOD_NEWTON: {
    const pqn_metric hessian = pqn_hessian_metric(run->loss, inner);
    return run->op->separable ? pqn_two_metric_method(run, hessian)
                              : pqn_proximal_method(run, hessian, inner);
  }
  case PQN_METHOD_SPG:
    return pqn_spg_method(run);
  case PQN_METHOD_FISTA:
    return pqn_fista_method(run);
  default:
    return pqn_gradient_method(run);
  }
}

static void evaluate_start(pqn_run *run) {
  pqn_run_evaluate(run, &run->now);
  const double value = pqn_objective(&run->now);
  if (!isfinite(value))
    pqn_fail("The %s is %s at the start. Start where it is finite.",
             isfinite(run->now.loss) ? "penalty" : "objective",
             isnan(value) ? "NA or NaN"
             : value > 0  ? "Inf"
                          : "-Inf");
  if (pqn_run_differentiate(run, &run->now)) return;
  size_t i = 0;
  while (isfinite(run->now.gradient[i])) i++;
  pqn_fail("The gradient is %s in coordinate %.0f at the start. Start where it "
           "is finite.",
           isnan(run->now.gradient[i]) ? "NA or NaN" : "infinite",
           (double)i + 1);
}

/* Brings the progress up to date at run.now. Returns true if it is optimal. */
static bool assess(driver *d) {
  const pqn_certificate *certificate = &d->problem->certificate;
  pqn_run *run = &d->run;
  run->progress.value = pqn_objective(&run->now);
  if (!certificate->measure) return pqn_judge_point(&d->judge, run);
  run->progress.optimality = certificate->measure(
      certificate->state, run->now.x, run->now.gradient, run->progress.value);
  return run->progress.optimality <= run->control->tol;
}

static bool is_idle(driver *d) {
  const pqn_progress *progress = &d->run.progress;
  const bool lower = progress->value < d->record_value - pqn_noise(&d->run.now);
  const bool closer = progress->optimality < 0.99 * d->record_optimality;
  if (lower) d->record_value = progress->value;
  if (lower || closer) d->record_optimality = progress->optimality;
  d->idle = lower || closer ? 0 : d->idle + 1;
  return d->idle >= (d->run.loss->estimate ? PATIENCE_WITH_ESTIMATE : PATIENCE);
}

/* Reports the current iterate, and says whether to go on from it. */
static pqn_status review(driver *d) {
  const pqn_observer *observer = &d->problem->observer;
  pqn_run *run = &d->run;
  const bool optimal = assess(d);
  const bool go_on = !observer->notify ||
                     observer->notify(observer->state, &run->progress, run->n,
                                      run->now.x, run->now.gradient);
  if (optimal) return PQN_CONVERGED;
  if (!go_on) return PQN_STOPPED;
  const double limit = DIVERGED * pqn_max(1, d->judge.start_size);
  if (run->last.ss > limit * limit) return PQN_UNBOUNDED;
  if (is_idle(d)) return PQN_STALLED;
  return pqn_check_limits(run->control, run->progress.iterations,
                          run->progress.evaluations);
}

/* Moves to the trial point, and sets the best one aside if it is worse. */
static void advance(driver *d) {
  pqn_run *run = &d->run;
  const double noise = pqn_noise(&run->now), value = pqn_objective(&run->trial);
  const bool visible = fabs(value - pqn_objective(&run->now)) > noise;
  const bool worse =
      value > pqn_objective(d->past_best ? &d->best : &run->now) + noise;
  pqn_swap_points(&run->now, &run->trial);
  if (worse && !d->past_best) pqn_swap_points(&d->best, &run->trial);
  d->past_best = worse;
  pqn_judge_step(&d->judge, run, visible);
  run->model_step = NAN;
  run->progress.iterations++;
}

/* Gradient steps can stop far from the optimum with a small residual, when some
 * curvatures are far below others. verdict.c tests that for a separable
 * operator; for any other, PQN takes the last few steps. */
static pqn_status hand_over(driver *d) {
  pqn_run *run = &d->run;
  const pqn_metric metric =
      run->n <= PQN_FEW_VARIABLES
          ? pqn_bfgs_metric(run->n)
          : pqn_lbfgs_metric(run->n, HANDOVER_MEMORY, run->control->threads);
  d->stepper = pqn_proximal_method(run, metric, AMPLE_INNER_ITER);
  d->first_order = false;
  d->judge.passes = -HANDOVER_MEMORY;
  d->idle = 0;
  return d->stepper.step(d->stepper.state, run);
}

/* Settles how the run ends, unless a better point turns up in run.trial. */
static pqn_status conclude(driver *d, pqn_status status, const double *start) {
  if (status != PQN_CONVERGED && d->past_best) {
    pqn_swap_points(&d->run.now, &d->best);
    d->past_best = false;
    assess(d);
  }
  if (d->problem->certificate.measure) return status;
  const bool settled = status == PQN_CONVERGED || status == PQN_STALLED;
  if (settled && d->first_order && !d->run.op->separable &&
      d->run.progress.iterations > 1) {
    const pqn_status next = hand_over(d);
    if (next != PQN_STALLED) return next;
  }
  if (status == PQN_CONVERGED) return pqn_confirm_convergence(&d->run, start);
  return status == PQN_STALLED ? pqn_explain_stall(&d->run, start) : status;
}

pqn_progress pqn_minimize(const pqn_problem *problem, pqn_method method,
                          const pqn_control *control, double *x,
                          double *gradient) {
  const size_t n = problem->loss.n;
  driver d = {.problem = problem,
              .best = pqn_new_point(n),
              .record_value = INFINITY,
              .record_optimality = INFINITY};
  pqn_run *run = &d.run;
  *run = (pqn_run){
      .loss = &problem->loss,
      .op = &problem->op,
      .control = control,
      .n = n,
      .model_step = NAN,
      .now = pqn_new_point(n),
      .trial = pqn_new_point(n),
      .spare = pqn_new_point(n),
      .s = PQN_ALLOC(double, n),
      .y = PQN_ALLOC(double, n),
      .probes = problem->certificate.measure ? NULL : PQN_ALLOC(double, 7 * n),
  };
  pqn_copy(n, x, run->now.x);
  evaluate_start(run);
  d.judge = pqn_new_judge(run);
  d.stepper = set_up(run, method);
  d.first_order = method >= PQN_METHOD_SPG;

  pqn_status status = PQN_RUNNING;
  for (;; advance(&d)) {
    status = review(&d);
    if (status == PQN_RUNNING) status = d.stepper.step(d.stepper.state, run);
    if (status != PQN_RUNNING) status = conclude(&d, status, x);
    if (status == PQN_RUNNING &&
        (double)run->progress.iterations >= control->max_iter)
      status = PQN_MAX_ITER;
    if (status != PQN_RUNNING) break;
  }

  run->progress.status = status;
  pqn_copy(n, run->now.x, x);
  pqn_copy(n, run->now.gradient, gradient);
  return run->progress;
}
