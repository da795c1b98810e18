/* The kernel behind logistic.c. */

/* The weighted losses of one vector of rows. */
INLINE vec KERNEL(terms)(vec eta, vec y, vec weight, vec *slope,
                         vec *curvature) {
  const vmask positive = (vmask)(eta > 0);
  const vec e = vexp(-vabs(eta)), sum = 1 + e, inverse = 1 / sum;
  const vec rarer = e * inverse, miss = vselect(positive, 1 - y, -y);
  *slope = weight * (miss + vselect(positive, -rarer, rarer));
  *curvature = weight * rarer * inverse;
  /* The middle term restores what rounding 1 + e lost. */
  return weight * (vlog(sum) + (e - (sum - 1)) * inverse + miss * eta);
}

static TARGET double KERNEL(rows)(size_t n, const double *eta, const double *y,
                                  const double *weights, double *slope,
                                  double *curvature) {
  vec total = {0}, first, second;
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    total +=
        KERNEL(terms)(vload(eta + i), vload(y + i),
                      weights ? vload(weights + i) : vset(1), &first, &second);
    vstore(slope + i, first);
    if (curvature) vstore(curvature + i, second);
  }
  const double ones[8] = {1, 1, 1, 1, 1, 1, 1, 1};
  const size_t rest = n - i;
  total += KERNEL(terms)(vload_first(eta + i, rest), vload_first(y + i, rest),
                         vload_first(weights ? weights + i : ones, rest),
                         &first, &second);
  vstore_first(slope + i, first, rest);
  if (curvature) vstore_first(curvature + i, second, rest);
  return vsum(total);
}
