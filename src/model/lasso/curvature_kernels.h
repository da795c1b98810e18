/* The weighted sums of curvature.c. */

/* sums = the sums of weights * x and of weights * x^2 */
static TARGET void KERNEL(weighted_sums)(size_t n, const double *weights,
                                         const double *x, double *sums) {
  vec first = {0}, second = {0};
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec value = vload(x + i), term = vload(weights + i) * value;
    first += term;
    second += term * value;
  }
  const vec value = vload_first(x + i, n - i);
  const vec term = vload_first(weights + i, n - i) * value;
  sums[0] = vsum(first + term);
  sums[1] = vsum(second + term * value);
}
