/* The kernels behind separable.c. */

static TARGET void KERNEL(shrink)(separable s, const double *x, double step,
                                  double *out) {
  size_t i = 0;
  for (; i + LANES <= s.n; i += LANES) {
    const vec amount = step * vload(s.l1 + i);
    vec v = vload(x + i);
    v -= vmin(amount, vmax(-amount, v));
    if (s.ridge) v /= 1 + step * vload(s.ridge + i);
    if (s.lower) v = vmin(vload(s.upper + i), vmax(vload(s.lower + i), v));
    vstore(out + i, v);
  }
  for (; i < s.n; i++) {
    double v = pqn_shrink(x[i], step * s.l1[i]);
    if (s.ridge) v /= 1 + step * s.ridge[i];
    out[i] = s.lower ? pqn_clip(v, s.lower[i], s.upper[i]) : v;
  }
}

static TARGET void KERNEL(shrink_each)(separable s, const double *x,
                                       const double *steps, double *out) {
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec step = vload_some(steps + i, count);
    const vec amount = step * vload_some(s.l1 + i, count);
    vec v = vload_some(x + i, count);
    v -= vmin(amount, vmax(-amount, v));
    if (s.ridge) v /= 1 + step * vload_some(s.ridge + i, count);
    if (s.lower)
      v = vmin(vload_some(s.upper + i, count),
               vmax(vload_some(s.lower + i, count), v));
    vstore_some(out + i, v, count);
  }
}

static TARGET double KERNEL(penalty)(separable s, const double *x) {
  vec sum = {0};
  for (size_t i = 0; i < s.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, s.n - i);
    const vec size = vabs(vload_first(x + i, count));
    vec rate = vload_first(s.l1 + i, count);
    if (s.ridge) rate += 0.5 * vload_first(s.ridge + i, count) * size;
    /* An infinite weight on a zero costs nothing. */
    sum += (vec)((vmask)rate & (vmask)(size != 0)) * size;
  }
  return vsum(sum);
}
