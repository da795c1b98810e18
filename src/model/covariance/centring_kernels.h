/* The kernels behind centring.c. */

/* The sums of weight * (x - origin) and of the weights where x is not missing,
 * and the number of cells that are. */
static TARGET pqn_centring KERNEL(sums)(size_t n, const double *x,
                                        const double *weights, double origin) {
  vec sum = {0}, mass = {0}, missing = {0};
  const vec ones = vset(1);
  for (size_t i = 0; i < n; i += LANES) {
    const size_t lanes = pqn_min_size(LANES, n - i);
    const vec value = lanes == LANES ? vload(x + i) : vload_first(x + i, lanes);
    vec weight = ones;
    if (weights || lanes < LANES)
      weight =
          vload_first(weights ? weights + i : (const double *)&ones, lanes);
    const vmask seen = (vmask)(vabs(value) >= 0);
    sum += vselect(seen, weight * (value - origin), vset(0));
    mass += vselect(seen, weight, vset(0));
    missing += vselect(seen, vset(0), ones);
  }
  return (pqn_centring){vsum(sum), vsum(mass), (size_t)vsum(missing)};
}

/* z = (x - origin - shift) * factor, or 0 where x is missing. */
static TARGET void KERNEL(centre)(size_t n, const double *x, double origin,
                                  double shift, double factor, double *z) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec value = vload(x + i);
    vstore(z + i, vselect((vmask)(vabs(value) >= 0),
                          (value - origin - shift) * factor, vset(0)));
  }
  for (; i < n; i++) z[i] = isnan(x[i]) ? 0 : (x[i] - origin - shift) * factor;
}

/* A comparison with NaN is false, so missing cells change nothing. */
static TARGET void KERNEL(range)(size_t n, const double *x, double *ends) {
  vec low = vset(INFINITY), high = vset(-INFINITY);
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec value = vload(x + i);
    low = vselect((vmask)(value < low), value, low);
    high = vselect((vmask)(value > high), value, high);
  }
  ends[0] = -vlargest(-low);
  ends[1] = vlargest(high);
  for (; i < n; i++) {
    if (x[i] < ends[0]) ends[0] = x[i];
    if (x[i] > ends[1]) ends[1] = x[i];
  }
}

static TARGET size_t KERNEL(next_missing)(size_t n, const double *x, size_t i) {
  while (i + LANES <= n && !vany(~(vmask)(vabs(vload(x + i)) >= 0))) i += LANES;
  while (i < n && !isnan(x[i])) i++;
  return i;
}
