/* Proximal Newton (Lee, Sun and Saunders, 2014). Each step minimises the
 * loss's quadratic model plus the penalty, and backtracks along the segment to
 * that point. A Hessian is kept for as long as its steps converge quickly. */
#include <float.h>

#include "linalg/runtime.h"
#include "solver/backtrack.h"
#include "solver/restricted.h"
#include "solver/tuning.h"

typedef struct {
  const pqn_restricted *r;
  pqn_monitor *monitor;
  double *end, *trial, *trial_gradient;
  double predicted; /* the first-order change in the objective, up to `end` */
  double first;     /* the share of that step to try first */
  double trial_value;
} newton;

/* The rounding error in an objective. That of a small sum of squares goes as
 * its root. */
static double noise(double value) {
  return 64 * DBL_EPSILON * (fabs(value) + sqrt(fabs(value)));
}

bool pqn_is_progressing(pqn_records *records, const pqn_progress *progress) {
  const bool improved =
      progress->value + noise(progress->value) < records->value ||
      progress->optimality < LEAST_PROGRESS * records->residual;
  records->value = pqn_min(progress->value, records->value);
  records->residual = pqn_min(progress->optimality, records->residual);
  records->idle = improved ? 0 : records->idle + 1;
  return records->idle < IDLE_STEPS;
}

static double penalty_at(const pqn_restricted *r, const double *x) {
  const pqn_operator *op = &r->problem.op;
  return op->value ? op->value(op->state, x) : 0;
}

static double objective_at(newton *s, const double *x) {
  const pqn_loss *loss = &s->r->problem.loss;
  s->monitor->progress.evaluations++;
  return loss->evaluate(loss->state, x, s->trial_gradient) +
         penalty_at(s->r, x);
}

/* Completes the gradient at x, which was evaluated last. */
static void differentiate(const newton *s) {
  const pqn_loss *loss = &s->r->problem.loss;
  if (loss->gradient)
    loss->gradient(loss->state, s->r->x, s->r->gradient);
  else
    pqn_copy(loss->n, s->trial_gradient, s->r->gradient);
}

static void evaluate_here(newton *s) {
  s->monitor->progress.value = objective_at(s, s->r->x);
  differentiate(s);
}

static double certificate(const newton *s) {
  const pqn_restricted *r = s->r;
  const pqn_certificate *c = &r->problem.certificate;
  return c->measure(c->state, r->x, r->gradient, s->monitor->progress.value);
}

/* Solves the subproblem until it has only this share of its violation left. */
static void find_step(newton *s, bool renew, bool exact, double share) {
  const pqn_restricted *r = s->r;
  const size_t n = r->problem.loss.n;
  const pqn_control *control = s->monitor->control;
  pqn_quadratic *q = r->newton.expand(r->newton.state, renew, exact);
  q->exact = exact;
  q->monitor = s->monitor;
  q->routes = control->routes;
  pqn_solve_quadratic(q, share * pqn_quadratic_violation(q),
                      control->inner_iter > 0 ? control->inner_iter
                                              : SUBPROBLEM_ROUNDS);
  s->first = r->newton.minimiser(r->newton.state, s->end);
  pqn_add_scaled(n, s->end, -1, r->x, s->trial);
  s->predicted = pqn_dot(n, s->trial, r->gradient) + penalty_at(r, s->end) -
                 penalty_at(r, r->x);
}

/* Armijo's test. A whole step ends exactly on the zeros and the bounds that the
 * subproblem found. */
static bool accepts(void *state, double length) {
  newton *s = state;
  const pqn_restricted *r = s->r;
  const pqn_operator *op = &r->problem.op;
  const size_t n = r->problem.loss.n;
  const double value = s->monitor->progress.value;
  if (length < s->first &&
      !pqn_monitor_halt(s->monitor, pqn_monitor_budget(s->monitor, 1)))
    return false;
  pqn_add_scaled(n, s->end, -1, r->x, s->trial);
  pqn_add_scaled(n, r->x, length, s->trial, s->trial);
  if (length == 1) pqn_copy(n, s->end, s->trial);
  if (op->lower) pqn_clamp(n, s->trial, op->lower, op->upper, s->trial);
  s->trial_value = objective_at(s, s->trial);
  return s->trial_value - value <=
         PQN_SUFFICIENT * length * s->predicted + noise(value);
}

/* Moves along the step, and returns the share of it that was taken. */
static double search(newton *s) {
  const double length =
      pqn_backtrack(accepts, s, s->first, s->first * DBL_EPSILON);
  s->monitor->progress.iterations++;
  if (length == 0) {
    evaluate_here(s);
    return 0;
  }
  pqn_copy(s->r->problem.loss.n, s->trial, s->r->x);
  s->monitor->progress.value = s->trial_value;
  differentiate(s);
  return length;
}

pqn_status pqn_proximal_newton(const pqn_restricted *r,
                               pqn_solve_history *history, double target,
                               double most_steps, pqn_monitor *monitor) {
  const size_t n = r->problem.loss.n;
  const pqn_newton_model *model = &r->newton;
  newton s = {r, monitor, .end = model->work, .trial = model->work + n,
              .trial_gradient = model->work + 2 * n};
  pqn_progress *progress = &monitor->progress;
  pqn_records records = pqn_no_records();
  pqn_record_route(monitor->control->routes, "proximal_newton");
  if (r->evaluated)
    progress->value = r->loss + penalty_at(r, r->x);
  else
    evaluate_here(&s);
  progress->optimality = certificate(&s);
  for (size_t steps = 0;; steps++) {
    const double residual = progress->optimality;
    if (!model->by_decrement && residual <= target)
      return pqn_certify(residual, target, PQN_STALLED);
    if (!pqn_is_progressing(&records, progress)) return PQN_STALLED;
    if ((double)steps >= most_steps) return PQN_MAX_ITER;
    pqn_monitor_report(monitor, 0, NULL, NULL);
    if (!pqn_monitor_check_limits(monitor)) return progress->status;
    const bool exact = model->exact || steps >= INEXACT_STEPS;
    const double needed = model->by_decrement ? 0 : target / 2 / residual;
    find_step(&s, history->stale, exact, pqn_max(NEWTON_FORCING, needed));
    const double fall =
        fabs(s.predicted) * (steps > 0 && !history->stale ? STALE_FACTOR : 1);
    if (model->by_decrement && fall <= target)
      return pqn_certify(fall, target, PQN_STALLED);
    const double length = search(&s);
    progress->optimality = certificate(&s);
    history->stale =
        length < 1 || progress->optimality >
                          pqn_max(SLOW_STEP * residual, 2 * needed * residual);
  }
}
