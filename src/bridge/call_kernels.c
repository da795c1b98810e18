/* Lets tests and benchmarks see and force the vector kernels' instruction set.
 */
#include "bridge/entry.h"
#include "bridge/values.h"
#include "linalg/isa.h"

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
