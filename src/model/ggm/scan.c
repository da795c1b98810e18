/* Sends each operation of scan.h to the kernel for this processor. */
#include "model/ggm/scan.h"

#include <math.h>

#include "linalg/runtime.h"

#define PQN_KERNEL_FILE "model/ggm/scan_kernels.h"
#include "linalg/each_isa.h"

size_t pqn_ggm_extend_reach(size_t n, const double *x, double *reach) {
  return PQN_DISPATCH(extend_reach)(n, x, reach);
}

void pqn_ggm_pick(size_t n, const double *x, const int *index,
                  const double *factor, double *out) {
  PQN_DISPATCH(pick)(n, x, index, factor, out);
}

size_t pqn_ggm_outside(size_t n, const double *w, const double *centre,
                       const double *bound, double share, const double *also,
                       int *out) {
  return PQN_DISPATCH(outside)(n, w, centre, bound, share, also, out);
}

double pqn_ggm_replace(size_t n, const double *x, double omega, double *w) {
  return PQN_DISPATCH(replace)(n, x, omega, w);
}
