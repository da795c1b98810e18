/* The kernel behind logistic.c. */

/* The weighted losses of one vector of rows. */
INLINE vec KERNEL(terms)(vec eta, vec y, vec weight, vec *derivative,
                         vec *curvature) {
  const vmask positive = (vmask)(eta > 0);
  const vec e = vexp(-vabs(eta)), sum = 1 + e, inverse = 1 / sum;
  const vec rarer = e * inverse, miss = vselect(positive, 1 - y, -y);
  *derivative = weight * (miss + vselect(positive, -rarer, rarer));
  *curvature = weight * rarer * inverse;
  /* The middle term restores what rounding 1 + e lost. */
  return weight * (vlog(sum) + (e - (sum - 1)) * inverse + miss * eta);
}

#include "loss/rows_kernels.h"
