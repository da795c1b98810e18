/* The kernels behind secular.c. */

/* p + t q, kept positive so that a zero in x stays a zero in u. */
INLINE vec KERNEL(divisor)(equation e, double t, vec s) {
  return vmax((e.p0 + t * e.q0) + (e.p1 + t * e.q1) * s, vset(DBL_MIN));
}

/* No element of u passes 1 at the root, so from here on no square overflows. */
static TARGET double KERNEL(lower_bound)(equation e) {
  vec bound = {0};
  for (size_t i = 0; i < e.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, e.n - i);
    const vec size = vabs(vload_some(e.x + i, count));
    const vec s = vload_some(e.steps + i, count);
    bound = vmax((size - (e.p0 + e.p1 * s)) / (e.q0 + e.q1 * s), bound);
  }
  return vlargest(bound);
}

static TARGET trial KERNEL(try_at)(equation e, double t) {
  vec squares = {0}, plain = {0}, stepped = {0};
  for (size_t i = 0; i < e.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, e.n - i);
    const vec s = vload_some(e.steps + i, count);
    const vec inverse = 1 / KERNEL(divisor)(e, t, s);
    const vec u = vload_some(e.x + i, count) * inverse;
    const vec term = u * u * inverse;
    squares += u * u;
    plain += term;
    stepped += term * s;
  }
  return (trial){t, vsum(squares), vsum(plain), vsum(stepped)};
}

/* out = height * u */
static TARGET void KERNEL(stretch)(equation e, double t, double height,
                                   double *out) {
  for (size_t i = 0; i < e.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, e.n - i);
    const vec s = vload_some(e.steps + i, count);
    const vec factor = height / KERNEL(divisor)(e, t, s);
    vstore_some(out + i, factor * vload_some(e.x + i, count), count);
  }
}
