/* The kernels behind scaled_threshold.c. */

/* Returns r from element i on, and stores w. Past the end, r is NaN. */
INLINE vec KERNEL(load_ratios)(problem p, size_t i, vec *w) {
  const size_t count = pqn_min_size(LANES, p.n - i);
  const vec x = vload_some(p.x + i, count);
  const vec steps = vload_some(p.steps + i, count);
  if (p.shape != MAX_NORM) {
    *w = steps;
    return (p.shape == SIMPLEX ? x : vabs(x)) / steps;
  }
  *w = 1 / steps;
  return vselect((vmask)(steps > 0), vabs(x), vset(NAN));
}

/* No one element's excess passes the total. Only a simplex has t < 0. */
static TARGET double KERNEL(lower_bound)(problem p) {
  vec bound = vset(p.shape == SIMPLEX ? -DBL_MAX : 0), w;
  for (size_t i = 0; i < p.n; i += LANES) {
    const vec r = KERNEL(load_ratios)(p, i, &w);
    bound = vmax(r - p.total / w, bound);
  }
  return vlargest(bound);
}

static TARGET trial KERNEL(try_at)(problem p, double at) {
  vec excess = {0}, above = {0}, tied = {0}, next = vset(INFINITY), w;
  for (size_t i = 0; i < p.n; i += LANES) {
    const vec r = KERNEL(load_ratios)(p, i, &w);
    const vmask over = (vmask)(r > at);
    excess += (vec)((vmask)(w * (r - at)) & over);
    above += (vec)((vmask)w & over);
    tied += (vec)((vmask)w & (vmask)(r == at));
    next = vmin(vselect(over, r, next), next);
  }
  return (trial){at, vsum(excess), vsum(above), vsum(tied), -vlargest(-next)};
}

/* out = w * (r - at + rest) where r >= at, and 0 elsewhere. */
static TARGET void KERNEL(keep_excess)(problem p, double at, double rest,
                                       double *out) {
  const int64_t sign = p.shape == SIMPLEX ? 0 : INT64_MIN;
  vec w;
  for (size_t i = 0; i < p.n; i += LANES) {
    const size_t count = pqn_min_size(LANES, p.n - i);
    const vec r = KERNEL(load_ratios)(p, i, &w);
    const vec size = vmin(vset(p.total), w * ((r - at) + rest));
    const vmask result =
        (vmask)size | ((vmask)vload_some(p.x + i, count) & sign);
    vstore_some(out + i, (vec)(result & (vmask)(r >= at)), count);
  }
}
