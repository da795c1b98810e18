/* The fused and gathered kernels of the Gaussian solvers. They are
 * serial, call neither R nor BLAS, and allow no aliasing. */
#ifndef PQN_MODEL_GGM_SCAN_H
#define PQN_MODEL_GGM_SCAN_H

#include <stddef.h>

/* Raises each non-negative reach[i] to |x[i]|, and returns the index of the
 * first largest. */
size_t pqn_ggm_extend_reach(size_t n, const double *x, double *reach);

/* out[i] = x[index[i]] * factor[i] */
void pqn_ggm_pick(size_t n, const double *x, const int *index,
                  const double *factor, double *out);

/* Lists the i with |w[i] - centre[i]| > share * bound[i], and those at which
 * `also` is not zero, if that is not NULL. Returns their number. `out` has room
 * for n. */
size_t pqn_ggm_outside(size_t n, const double *w, const double *centre,
                       const double *bound, double share, const double *also,
                       int *out);

/* Moves w to x, and `omega` times as far again. Returns the squared distance to
 * x. Values that are nearly subnormal become zero, since arithmetic on them is
 * slow. */
double pqn_ggm_replace(size_t n, const double *x, double omega, double *w);

#endif
