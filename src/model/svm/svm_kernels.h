/* The passes over all observations in svm.c. A tail is padded with zeros, whose
 * box is the single point 0, so they add nothing. */

/* With the residuals moved by -t * along, the sum of along * multiplier, its
 * rate of decrease in t, and its rounding error. */
static TARGET pqn_probe KERNEL(probe)(const dual_box *d, const double *along,
                                      double t) {
  vec value = {0}, rate = {0}, size = {0};
  for (size_t i = 0; i < d->n; i += LANES) {
    const size_t count = pqn_min_size(LANES, d->n - i);
    const vec limit = vload_first(d->limit + i, count);
    const vec s = vload_first(along + i, count), step = d->sigma * vabs(limit);
    const vec lower = vmin(limit, vset(0)), upper = vmax(limit, vset(0));
    const vec z = vload_first(d->anchor + i, count) +
                  step * (vload_first(d->residual + i, count) - t * s);
    const vec term = s * vmin(upper, vmax(lower, z));
    value += term;
    size += vabs(term);
    rate +=
        vselect((vmask)(z > lower) & (vmask)(z < upper), step * s * s, vset(0));
  }
  return (pqn_probe){vsum(value), vsum(rate), 8 * DBL_EPSILON * vsum(size)};
}

/* Writes the multipliers of the present residuals. */
static TARGET dual_sums KERNEL(multipliers)(const dual_box *d) {
  vec hinge = {0}, slack = {0}, moved = {0}, total = {0}, worst = {0};
  for (size_t i = 0; i < d->n; i += LANES) {
    const size_t count = pqn_min_size(LANES, d->n - i);
    const vec limit = vload_first(d->limit + i, count);
    const vec r = vload_first(d->residual + i, count);
    const vec anchor = vload_first(d->anchor + i, count);
    const vec lower = vmin(limit, vset(0)), upper = vmax(limit, vset(0));
    const vec step = d->sigma * vabs(limit);
    const vec a = vmin(upper, vmax(lower, anchor + step * r));
    const vec loss = vmax(limit * r, vset(0));
    vstore_first(d->multiplier + i, a, count);
    hinge += loss;
    slack += loss - a * r;
    moved += (a - anchor) * (a - anchor) / vmax(step, vset(DBL_MIN));
    total += vabs(a);
    worst = vmax(worst, vselect((vmask)(loss > 0), vabs(r), vset(0)));
  }
  return (dual_sums){vsum(hinge), vsum(slack), vsum(moved), vsum(total),
                     vlargest(worst)};
}
