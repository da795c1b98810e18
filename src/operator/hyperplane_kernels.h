/* The kernel behind hyperplane.c: a'z - b, where z is x - t a clipped. */

static TARGET pqn_probe KERNEL(residual)(hyperplane s, double t) {
  vec sum = {0}, size = {0}, rate = {0};
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec a = vload_first(s.a + i, count);
    const vec moved = vload_first(s.x + i, count) - t * a;
    const vec z = s.lower ? vmin(vload_first(s.upper + i, count),
                                 vmax(vload_first(s.lower + i, count), moved))
                          : moved;
    sum += a * z;
    size += vabs(a * z);
    rate += (vec)((vmask)a & (vmask)(z == moved)) * a;
  }
  const double error = 2 * DBL_EPSILON * (vsum(size) + fabs(s.b));
  return (pqn_probe){vsum(sum) - s.b, vsum(rate), isinf(error) ? 0 : error};
}
