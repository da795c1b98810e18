/* The monitor owns the limits, interrupts, the observer, stalling and the final
 * status of every iterative solver. A solver keeps the counts, value and
 * optimality in `progress` up to date, and never sets the status itself:
 *
 *   pqn_monitor m = pqn_new_monitor(control);
 *   while (pqn_monitor_review(&m, target, n, x, NULL))
 *     pqn_monitor_watch(&m, step(x, &m.progress), patience);
 *   pqn_monitor_finish(&m, m.progress.optimality, target);
 *
 * The first reason to end stands, except that a certificate which meets its
 * target overrules a limit, a stop or a stall. */
#ifndef PQN_SOLVER_MONITOR_H
#define PQN_SOLVER_MONITOR_H

#include "solver/control.h"

typedef struct {
  const pqn_control *control;
  pqn_progress progress;
  size_t idle;  /* successive iterations that made no progress */
  bool stopped; /* has the observer ever asked to stop? */

  /* For a solver that reports its work; see pqn_monitor_spend(). */
  bool in_region;
  double unchecked; /* work since the limits were last checked */
  double unpolled;  /* work in this parallel region */
} pqn_monitor;

static inline pqn_monitor pqn_new_monitor(const pqn_control *control) {
  return (pqn_monitor){.control = control};
}

static inline bool pqn_monitor_running(const pqn_monitor *m) {
  return m->progress.status == PQN_RUNNING;
}

/* Is a report worth preparing? */
static inline bool pqn_is_observed(const pqn_control *control) {
  return control->observer.notify != NULL;
}

/* The only source of PQN_CONVERGED: that is the result if the certificate is at
 * most its target. */
pqn_status pqn_certify(double certificate, double target, pqn_status otherwise);

/* The functions that return a bool say whether the run goes on. */

/* The end of an iteration: reports it, tests progress.optimality against the
 * target, and checks the limits. */
bool pqn_monitor_review(pqn_monitor *m, double target, size_t n,
                        const double *x, const double *gradient);

/* Those three, for a solver that does something in between. */
bool pqn_monitor_report(pqn_monitor *m, size_t n, const double *x,
                        const double *gradient);
bool pqn_monitor_test(pqn_monitor *m, double certificate, double target);
bool pqn_monitor_check_limits(pqn_monitor *m);

/* The limit on iterations alone, which neither polls nor reads the clock. */
bool pqn_monitor_check_iterations(pqn_monitor *m);

/* Stalls the run once `patience` calls in a row bring no improvement. */
bool pqn_monitor_watch(pqn_monitor *m, bool improved, size_t patience);

/* Ends the run for a reason of the solver's own, such as PQN_UNBOUNDED. */
bool pqn_monitor_halt(pqn_monitor *m, pqn_status reason);

/* The final status, from the certificate of the point that is returned. A run
 * that misses its target for no other reason has stalled. */
pqn_status pqn_monitor_finish(pqn_monitor *m, double certificate,
                              double target);

/* Replaces the status with what a closer look has found, which may be
 * PQN_RUNNING. A stop by the observer stays in force, here and below. */
bool pqn_monitor_revise(pqn_monitor *m, pqn_status status);

/* Begins the next run of a path, whose counts start from zero. */
void pqn_monitor_restart(pqn_monitor *m);

/* Solves made for another solve. */

/* Settings for one that has its own tolerance and iterations, and no observer.
 * Of the limits, only the time counts. */
pqn_control pqn_inner_control(const pqn_control *outer, double tol,
                              double max_iter);

/* Settings for one that does part of this run: what is left of the limits, and
 * at most `max_iter` iterations. */
pqn_control pqn_monitor_remaining(const pqn_monitor *m, double max_iter);

/* Adds the counts of such a part, and takes its value and optimality. Unless it
 * converged, stalled or used up its iterations, its status ends this run. */
bool pqn_monitor_absorb(pqn_monitor *m, pqn_progress part);

/* Checks within an iteration. */

/* The limit that forbids `needed` more evaluations, or PQN_RUNNING. Polls. */
pqn_status pqn_monitor_budget(const pqn_monitor *m, size_t needed);

bool pqn_out_of_time(const pqn_control *control);

/* Counts multiplications, and looks at the clock and for interrupts only after
 * enough of them. This suits iterations that may be very short or very long. */
bool pqn_monitor_spend(pqn_monitor *m, double work);

/* A monitor with no observer may run inside a parallel region. After a
 * fixed amount of work there, pqn_monitor_spend() returns false and leaves the
 * run unfinished, so that the region can end and R be polled. */
void pqn_monitor_set_region(pqn_monitor *m, bool inside);
bool pqn_monitor_must_leave(const pqn_monitor *m);

#endif
