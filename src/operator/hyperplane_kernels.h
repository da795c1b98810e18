/* The kernels behind hyperplane.c. */

/* a'z - b, where z is x - t a steps, clipped. */
INLINE pqn_probe KERNEL(measure)(hyperplane s, double t, bool scaled) {
  vec sum = {0}, size = {0}, rate = {0};
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec a = vload_some(s.a + i, count);
    const vec way = scaled ? a * vload_some(s.steps + i, count) : a;
    const vec moved = vload_some(s.x + i, count) - t * way;
    const vec z = s.lower ? vmin(vload_some(s.upper + i, count),
                                 vmax(vload_some(s.lower + i, count), moved))
                          : moved;
    sum += a * z;
    size += vabs(a * z);
    rate += (vec)((vmask)a & (vmask)(z == moved)) * way;
  }
  const double error = 2 * DBL_EPSILON * (vsum(size) + fabs(s.b));
  return (pqn_probe){vsum(sum) - s.b, vsum(rate), isinf(error) ? 0 : error};
}

static TARGET pqn_probe KERNEL(residual)(hyperplane s, double t) {
  return s.steps ? KERNEL(measure)(s, t, true) : KERNEL(measure)(s, t, false);
}

/* sum(a^2 steps) */
static TARGET double KERNEL(scaled_squares)(hyperplane s) {
  vec sum = {0};
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec a = vload_some(s.a + i, count);
    sum += a * a * vload_some(s.steps + i, count);
  }
  return vsum(sum);
}

/* out = x - t a steps, rounded as in the residual. */
static TARGET void KERNEL(scaled_shift)(hyperplane s, double t, double *out) {
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec way = vload_some(s.a + i, count) * vload_some(s.steps + i, count);
    vstore_some(out + i, vload_some(s.x + i, count) - t * way, count);
  }
}
