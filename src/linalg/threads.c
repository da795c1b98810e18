/* Decides how many threads a parallel region gets. */
#include "linalg/threads.h"

#ifdef _OPENMP
#include <omp.h>
#include <unistd.h>

/* Below this much work each, waking a thread costs more than it saves. */
static const double FLOPS_PER_THREAD = 2e5;

static pid_t loading_process;

void pqn_threads_init(void) {
  loading_process = getpid();
}

int pqn_team(int wanted, double flops) {
  const double useful = flops / FLOPS_PER_THREAD;
  if (wanted < 2 || useful < 2 || getpid() != loading_process) return 1;
  int team = useful < wanted ? (int)useful : wanted;
  if (team > omp_get_num_procs()) team = omp_get_num_procs();
  return team < omp_get_thread_limit() ? team : omp_get_thread_limit();
}

int pqn_thread(void) {
  return omp_get_thread_num();
}

#else

void pqn_threads_init(void) {}

int pqn_team(int wanted, double flops) {
  (void)wanted;
  (void)flops;
  return 1;
}

int pqn_thread(void) {
  return 0;
}

#endif
