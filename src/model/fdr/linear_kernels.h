/* The kernels behind linear.c. */

/* Adds the squares of x to `sum`. */
static TARGET void KERNEL(add_squares)(size_t n, const double *x, double *sum) {
  for (size_t r = 0; r < n; r += LANES) {
    const size_t count = pqn_min_size(LANES, n - r);
    const vec v = vload_first(x + r, count);
    vstore_first(sum + r, vload_first(sum + r, count) + v * v, count);
  }
}

/* The jackknife's variance of Fisher's z for x and y, whose weighted sums of
 * squares and products are given. */
static TARGET double KERNEL(jackknife)(const pqn_fdr_data *d, const double *x,
                                       const double *y, double xx, double yy,
                                       double xy) {
  const double rho = xy / sqrt(xx * yy);
  vec variance = {0};
  for (size_t r = 0; r < d->rows; r += LANES) {
    const size_t count = pqn_min_size(LANES, d->rows - r);
    const vec a = vload_first(x + r, count), b = vload_first(y + r, count);
    const vec h = vload_first(d->unit + r, count), cross = xy - h * a * b;
    const vec root = vsqrt(vmax(xx - h * a * a, vset(LEAST_VARIANCE)) *
                           vmax(yy - h * b * b, vset(LEAST_VARIANCE)));
    /* Their ratio is the hyperbolic tangent of the change in z. */
    const vec above = cross - rho * root, below = root - rho * cross;
    variance += vload_first(d->weight + r, count) * above * above /
                vmax(h * below * below, vset(1e-300));
  }
  return vsum(variance);
}
