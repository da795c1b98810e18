/* Limits, interrupts, the observer, stalling and the final status. */
#include "solver/monitor.h"

#include <math.h>

#include "linalg/runtime.h"

/* Multiplications between checks, which take a few milliseconds at most; and in
 * one parallel region, which take about half a second. */
static const double WORK_PER_CHECK = 1e6, WORK_PER_REGION = 1.6e9;

pqn_status pqn_certify(double certificate, double target,
                       pqn_status otherwise) {
  return certificate <= target ? PQN_CONVERGED : otherwise;
}

bool pqn_monitor_halt(pqn_monitor *m, pqn_status reason) {
  if (pqn_monitor_running(m)) m->progress.status = reason;
  return pqn_monitor_running(m);
}

bool pqn_monitor_report(pqn_monitor *m, size_t n, const double *x,
                        const double *gradient) {
  const pqn_observer *observer = &m->control->observer;
  if (observer->notify) {
    pqn_progress shown = m->progress;
    if (observer->unit > 0) shown.value *= observer->unit;
    m->stopped |= !observer->notify(observer->state, &shown,
                                    observer->hide_point ? 0 : n, x, gradient);
    /* A callback may take any time, and reports no work. */
    m->unchecked = WORK_PER_CHECK;
  }
  return pqn_monitor_halt(m, m->stopped ? PQN_STOPPED : PQN_RUNNING);
}

bool pqn_monitor_test(pqn_monitor *m, double certificate, double target) {
  pqn_status *status = &m->progress.status;
  if (*status != PQN_UNBOUNDED && *status != PQN_INFEASIBLE &&
      *status != PQN_SEPARATED)
    *status = pqn_certify(certificate, target, *status);
  return pqn_monitor_running(m);
}

bool pqn_out_of_time(const pqn_control *control) {
  return isfinite(control->deadline) && pqn_seconds() >= control->deadline;
}

static bool out_of_evaluations(const pqn_monitor *m, size_t needed) {
  return (double)(m->progress.evaluations + needed) > m->control->max_eval;
}

pqn_status pqn_monitor_budget(const pqn_monitor *m, size_t needed) {
  if (!m->in_region) pqn_poll();
  if (out_of_evaluations(m, needed)) return PQN_MAX_EVAL;
  return pqn_out_of_time(m->control) ? PQN_MAX_TIME : PQN_RUNNING;
}

bool pqn_monitor_check_iterations(pqn_monitor *m) {
  const bool spent = (double)m->progress.iterations >= m->control->max_iter;
  return pqn_monitor_halt(m, spent ? PQN_MAX_ITER : PQN_RUNNING);
}

bool pqn_monitor_check_limits(pqn_monitor *m) {
  return pqn_monitor_check_iterations(m) &&
         pqn_monitor_halt(m, pqn_monitor_budget(m, 1));
}

bool pqn_monitor_review(pqn_monitor *m, double target, size_t n,
                        const double *x, const double *gradient) {
  pqn_monitor_report(m, n, x, gradient);
  pqn_monitor_test(m, m->progress.optimality, target);
  return pqn_monitor_check_limits(m);
}

bool pqn_monitor_watch(pqn_monitor *m, bool improved, size_t patience) {
  m->idle = improved ? 0 : m->idle + 1;
  return pqn_monitor_halt(m, m->idle >= patience ? PQN_STALLED : PQN_RUNNING);
}

pqn_status pqn_monitor_finish(pqn_monitor *m, double certificate,
                              double target) {
  if (pqn_monitor_running(m) || m->progress.status == PQN_CONVERGED)
    m->progress.status = PQN_STALLED;
  pqn_monitor_test(m, certificate, target);
  return m->progress.status;
}

bool pqn_monitor_revise(pqn_monitor *m, pqn_status status) {
  m->progress.status = status;
  m->idle = 0;
  return pqn_monitor_halt(m, m->stopped ? PQN_STOPPED : PQN_RUNNING);
}

void pqn_monitor_restart(pqn_monitor *m) {
  m->progress = (pqn_progress){0};
  pqn_monitor_revise(m, PQN_RUNNING);
}

pqn_control pqn_inner_control(const pqn_control *outer, double tol,
                              double max_iter) {
  return (pqn_control){.tol = tol,
                       .max_iter = max_iter,
                       .max_eval = INFINITY,
                       .deadline = outer->deadline,
                       .threads = 1};
}

pqn_control pqn_monitor_remaining(const pqn_monitor *m, double max_iter) {
  pqn_control rest = *m->control;
  rest.max_iter =
      pqn_min(rest.max_iter - (double)m->progress.iterations, max_iter);
  rest.max_eval -= (double)m->progress.evaluations;
  return rest;
}

bool pqn_monitor_absorb(pqn_monitor *m, pqn_progress part) {
  const pqn_status ending = part.status;
  part.status = m->progress.status;
  part.iterations += m->progress.iterations;
  part.evaluations += m->progress.evaluations;
  m->progress = part;
  const bool routine = ending == PQN_CONVERGED || ending == PQN_STALLED ||
                       ending == PQN_MAX_ITER;
  return pqn_monitor_halt(m, routine ? PQN_RUNNING : ending);
}

bool pqn_monitor_spend(pqn_monitor *m, double work) {
  if (out_of_evaluations(m, 1)) return pqn_monitor_halt(m, PQN_MAX_EVAL);
  m->unchecked += work;
  if (m->unchecked < WORK_PER_CHECK) return true;
  m->unpolled += m->unchecked;
  m->unchecked = 0;
  return pqn_monitor_halt(m, pqn_monitor_budget(m, 1)) &&
         !pqn_monitor_must_leave(m);
}

void pqn_monitor_set_region(pqn_monitor *m, bool inside) {
  m->in_region = inside;
  m->unpolled = 0;
}

bool pqn_monitor_must_leave(const pqn_monitor *m) {
  return m->in_region && m->unpolled >= WORK_PER_REGION;
}
