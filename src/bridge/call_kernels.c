/* Tells R which kernels and threads it has, and lets tests and benchmarks force
 * the kernels' instruction set. */
#include <limits.h>
#include <math.h>

#include "bridge/entry.h"
#include "bridge/values.h"
#include "linalg/isa.h"
#include "linalg/threads.h"

/* Returns the active and the best set, from 0, and then switches to `wanted`
 * unless it is NULL. */
SEXP pqn_call_kernel_path(SEXP wanted) {
  const int before[] = {(int)pqn_isa_active, (int)pqn_isa_best()};
  if (!Rf_isNull(wanted)) {
    const int isa = *pqn_as_ints(wanted, 1, "path");
    if (isa < 0 || isa > before[1])
      pqn_fail("This machine lacks that kernel path.");
    pqn_isa_use((pqn_isa)isa);
  }
  return pqn_new_ints(2, before);
}

/* R calls this once, on loading the package. */
SEXP pqn_call_start_threads(SEXP forked) {
  pqn_threads_init(Rf_asLogical(forked) == TRUE);
  return R_NilValue;
}

/* Returns whether the build has OpenMP, the most threads that this process can
 * use, and whether the build has the AVX kernels. */
SEXP pqn_call_platform(void) {
  int facts[] = {0, pqn_team(INT_MAX, INFINITY), 0};
#ifdef _OPENMP
  facts[0] = 1;
#endif
#ifdef PQN_HAVE_AVX
  facts[2] = 1;
#endif
  return pqn_new_ints(3, facts);
}
