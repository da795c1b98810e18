/* Decides how many threads a parallel region gets.
 *
 * OpenMP's threads spin while they wait for each other. If other programs hold
 * the cores, each region then loses a slice of the scheduler's time, which may
 * be a hundred times its own. So regions are timed, and after one that lost
 * much, the next run on one thread. That changes no result. */
#include "linalg/threads.h"

#ifdef _OPENMP
#include <omp.h>
#include <unistd.h>

#include "linalg/runtime.h"

/* Below this much work each, waking a thread costs more than it saves. */
static const double FLOPS_PER_THREAD = 2e5;

/* A wait counts if it is this many seconds, and this share of its region. The
 * threads then rest for so many times as long, within a limit. */
static const double LONG_WAIT = 1e-3, WAIT_SHARE = 0.2;
static const double REST_FACTOR = 10, LONGEST_REST = 1;

static pid_t loading_process;
static double rest_until;

void pqn_threads_init(bool forked) {
  loading_process = forked ? 0 : getpid();
}

int pqn_team(int wanted, double flops) {
  const double useful = flops / FLOPS_PER_THREAD;
  if (wanted < 2 || useful < 2 || pqn_in_team()) return 1;
  if (getpid() != loading_process) return 1;
  int team = useful < wanted ? (int)useful : wanted;
  if (team > omp_get_num_procs()) team = omp_get_num_procs();
  return team < omp_get_thread_limit() ? team : omp_get_thread_limit();
}

int pqn_thread(void) {
  return omp_get_thread_num();
}

bool pqn_in_team(void) {
  return omp_in_parallel();
}

pqn_region pqn_open_region(int team) {
  if (team < 2) return (pqn_region){.team = 1};
  const double now = pqn_seconds();
  return (pqn_region){.team = now < rest_until ? 1 : team, .began = now};
}

/* Of the threads' stamps, the last stays. */
bool pqn_arrive(pqn_region *region) {
  double now = region->team > 1 ? pqn_seconds() : 0;
  __atomic_store(&region->arrived, &now, __ATOMIC_RELAXED);
  return true;
}

bool pqn_depart(pqn_region *region) {
  double now = region->team > 1 ? pqn_seconds() : 0;
  __atomic_store(&region->finished, &now, __ATOMIC_RELAXED);
  return false;
}

void pqn_close_region(pqn_region *region) {
  if (region->team > 1) {
    const double now = pqn_seconds(), whole = now - region->began;
    const double waited = whole - (region->finished - region->arrived);
    if (waited > LONG_WAIT && waited > WAIT_SHARE * whole)
      rest_until = now + pqn_min(REST_FACTOR * waited, LONGEST_REST);
  }
  region->team = 0;
}

#else

bool pqn_in_team(void) {
  return false;
}

void pqn_threads_init(bool forked) {
  (void)forked;
}

int pqn_team(int wanted, double flops) {
  (void)wanted;
  (void)flops;
  return 1;
}

int pqn_thread(void) {
  return 0;
}

#endif
