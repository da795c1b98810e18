/* The stopping rule that the Gaussian solvers share. */
#include "model/ggm/sweep_control.h"

#include "linalg/runtime.h"
#include "model/ggm/tuning.h"

double pqn_ggm_first_tol(const pqn_control *control, double step, size_t n,
                         const double *scale) {
  double least = INFINITY;
  for (size_t j = 0; j < n; j++) least = pqn_min(least, scale[j]);
  const double tol =
      step > 0 ? FIRST_TOL_SHARE * step * (least * least) : control->tol;
  return pqn_max(tol, 1e-10);
}

pqn_ggm_sweeps pqn_ggm_new_sweeps(const pqn_control *control, size_t size,
                                  double inner_tol) {
  return (pqn_ggm_sweeps){.monitor = pqn_new_monitor(control),
                          .size = size,
                          .inner_tol = inner_tol,
                          .gap = INFINITY,
                          .strictness = 1,
                          .least_change = INFINITY,
                          .last_weighted = INFINITY};
}

void pqn_ggm_count_sweep(pqn_ggm_sweeps *s, pqn_ggm_change now,
                         bool other_progress) {
  const bool first = isinf(s->last_weighted);
  const double rate = first ? 1 : pqn_min(now.weighted / s->last_weighted, 1);
  /* The gap is about half the weighted change that is still to come. */
  s->gap = rate * now.weighted / 2;
  s->inner_tol = pqn_clip(INNER_SHARE * sqrt(now.change / (double)s->size),
                          1e-15, s->inner_tol);
  pqn_monitor_watch(&s->monitor, other_progress || now.change < s->least_change,
                    now.change == 0 ? 1 : PATIENCE);
  s->least_change = pqn_min(now.change, s->least_change);
  s->last_weighted = now.weighted;
  s->monitor.progress.evaluations = ++s->monitor.progress.iterations;
}

/* The error in K is only the square root of the gap. So a run aims below the
 * tolerance, and the further below the cheaper its sweeps are. A run that has
 * proved slow settles for the tolerance itself. */
double pqn_ggm_aim(const pqn_ggm_sweeps *s) {
  const double n = (double)s->size, tol = s->monitor.control->tol;
  if (s->monitor.progress.iterations >= 2 * (size_t)PATIENCE) return n * tol;
  const double size = pqn_min(n / (2 * CACHED_SIZE), 1);
  const double aim = tol * LARGE_AIM * size * size * s->strictness;
  return n * pqn_min(tol, pqn_max(aim, LEAST_GAP));
}

bool pqn_ggm_gap_is_due(const pqn_ggm_sweeps *s) {
  return s->gap <= pqn_ggm_aim(s);
}

bool pqn_ggm_is_late(const pqn_ggm_sweeps *s) {
  return s->monitor.progress.status == PQN_MAX_TIME && s->size >= LARGE_SIZE;
}

bool pqn_ggm_test_gap(pqn_ggm_sweeps *s, double gap) {
  const double target = pqn_monitor_running(&s->monitor)
                            ? pqn_ggm_aim(s)
                            : s->monitor.control->tol * (double)s->size;
  s->gap = gap;
  return pqn_monitor_test(&s->monitor, gap, target);
}

void pqn_ggm_report(pqn_monitor *monitor, const pqn_ggm *model, double lambda,
                    const pqn_ggm_precision *k, double gap) {
  const double value = pqn_ggm_trace(model, k) +
                       pqn_ggm_penalty(model, lambda, k) -
                       pqn_ggm_logdet(k, 1, NULL);
  monitor->progress.value = isnan(value) ? INFINITY : value;
  monitor->progress.optimality = gap / (double)k->p;
  pqn_monitor_report(monitor, 0, NULL, NULL);
}
