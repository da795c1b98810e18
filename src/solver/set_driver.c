/* The loop of the working-set driver. */
#include "solver/set_driver.h"

#include "linalg/runtime.h"

void pqn_solve_on_working_sets(const pqn_set_problem *p, double target,
                               pqn_monitor *monitor) {
  pqn_progress *progress = &monitor->progress;
  pqn_records records = pqn_no_records();
  double aim = target;
  for (bool first = true;; first = false) {
    p->offer(p->state, first);
    /* A set that had to leave violators out is not worth solving closely. */
    const bool rough = pqn_working_set_grow(p->set, p->least_growth) > 0;
    const pqn_restricted restricted = p->restrict_to_set(p->state, first);
    pqn_solve_restricted(&restricted, p->history, aim, rough, monitor);
    p->check(p->state, &restricted);
    if (progress->optimality <= target ||
        !pqn_is_progressing(&records, progress) ||
        !pqn_monitor_check_limits(monitor))
      return;
    /* The check rounds differently from the solve, so it can fail by a hair.
     * The next solve must not then find that it has nothing to do. */
    aim = pqn_min(target, progress->optimality / 2);
  }
}
