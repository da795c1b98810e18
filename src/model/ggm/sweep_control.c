/* Convergence is linear, so the next sweep's change, which the last two
 * predict, is in proportion to the gap. */
#include "model/ggm/sweep_control.h"

#include "linalg/runtime.h"
#include "model/ggm/tuning.h"

double pqn_ggm_first_tol(double step, size_t n, const double *scale) {
  double least = INFINITY;
  for (size_t j = 0; j < n; j++) least = pqn_min(least, scale[j]);
  if (!(step > 0)) return FIRST_TOL_WITHOUT_STEP;
  return pqn_clip(FIRST_TOL_SHARE * step * (least * least), 1e-10, LOOSEST_TOL);
}

pqn_ggm_sweeps pqn_ggm_new_sweeps(const pqn_control *control, size_t size,
                                  double inner_tol) {
  return (pqn_ggm_sweeps){.monitor = pqn_new_monitor(control),
                          .size = size,
                          .inner_tol = inner_tol,
                          .gap = INFINITY,
                          .strictness = 1,
                          .calibration = FIRST_CALIBRATION,
                          .least_change = INFINITY,
                          .last_weighted = INFINITY};
}

/* Young's theory of over-relaxation ties the rate that is seen to the rate that
 * there would be without, and that to the best factor. The rate is of the
 * change itself, rather than of its square. */
static double next_omega(const pqn_ggm_sweeps *s, double rate) {
  const double omega = s->omega;
  if (s->monitor.progress.iterations <= 2) return FIRST_OMEGA;
  if (!(rate > SLOW_FOR_OMEGA * omega && rate < 1)) return omega;
  const double plain = pow((rate + omega) / (1 + omega), 2) / rate;
  return pqn_clip(2 / (1 + sqrt(pqn_max(1 - plain, 0))) - 1, omega, MOST_OMEGA);
}

void pqn_ggm_count_sweep(pqn_ggm_sweeps *s, pqn_ggm_change now,
                         bool other_progress) {
  const double rate =
      pqn_clip(now.weighted / s->last_weighted, FASTEST_RATE, 1);
  s->gap = s->calibration * rate * now.weighted;
  s->inner_tol = pqn_clip(INNER_SHARE * sqrt(now.change / (double)s->size),
                          1e-15, s->inner_tol);
  pqn_monitor_watch(&s->monitor, other_progress || now.change < s->least_change,
                    now.change == 0 ? 1 : PATIENCE);
  s->omega = next_omega(s, sqrt(rate));
  s->least_change = pqn_min(now.change, s->least_change);
  s->last_weighted = now.weighted;
  s->monitor.progress.evaluations = ++s->monitor.progress.iterations;
}

/* The error in K is only the square root of the gap, so the aim
 * is far below tol * size where that costs little: on a small problem, until
 * many sweeps have been made. */
double pqn_ggm_aim(const pqn_ggm_sweeps *s) {
  const double n = (double)s->size, tol = s->monitor.control->tol;
  const double sweeps = (double)s->monitor.progress.iterations;
  const double share =
      pqn_max(s->strictness * pqn_min(n * n / AIM_SIZE / AIM_SIZE, MOST_AIM),
              LEAST_AIM) *
      (sweeps > AIM_SWEEPS ? pow(sweeps / AIM_SWEEPS, 8) : 1);
  return n * pqn_min(tol, pqn_max(tol * share, LEAST_GAP));
}

bool pqn_ggm_gap_is_due(const pqn_ggm_sweeps *s) {
  return s->gap <= DUE_SLACK * pqn_ggm_aim(s);
}

bool pqn_ggm_is_late(const pqn_ggm_sweeps *s) {
  return s->monitor.progress.status == PQN_MAX_TIME && s->size >= LATE_SIZE;
}

bool pqn_ggm_test_gap(pqn_ggm_sweeps *s, double gap) {
  double target = s->monitor.control->tol * (double)s->size;
  if (pqn_monitor_running(&s->monitor))
    target = pqn_min(target, AIM_SLACK * pqn_ggm_aim(s));
  s->calibration *= pqn_clip(gap / s->gap, 1, MOST_RECALIBRATION);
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
