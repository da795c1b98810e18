/* The kernel behind poisson.c. */

/* The weighted losses of one vector of rows. */
INLINE vec KERNEL(terms)(vec eta, vec y, vec weight, vec *derivative,
                         vec *curvature) {
  const vec mean = vexp(eta), d = eta - vlog(vmax(y, vset(DBL_MIN)));
  vec series = d * (1 / 3628800.0) + 1 / 362880.0;
  series = (series * d + 1 / 40320.0) * d + 1 / 5040.0;
  series = (series * d + 1 / 720.0) * d + 1 / 120.0;
  series = ((series * d + 1 / 24.0) * d + 1 / 6.0) * d + 0.5;
  *derivative = weight * (mean - y);
  *curvature = weight * mean;
  return weight *
         vselect((vmask)(vabs(d) < 0.1), y * d * d * series, mean - y - y * d);
}

#include "loss/rows_kernels.h"
