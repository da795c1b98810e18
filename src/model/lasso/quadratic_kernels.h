/* The weighted column operations of quadratic.c, for dense columns. */

/* out += a * weights * x */
static TARGET void KERNEL(add_weighted)(size_t n, double a,
                                        const double *weights, const double *x,
                                        double *out) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES)
    vstore(out + i, vload(out + i) + a * vload(weights + i) * vload(x + i));
  for (; i < n; i++) out[i] += a * weights[i] * x[i];
}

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

/* Overwrites x with w (x - mean), and returns sum(w (x - mean)^2). */
static TARGET double KERNEL(weigh)(size_t n, const double *w, double mean,
                                   double *x) {
  vec squares = {0};
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec centred = vload(x + i) - mean, weighted = vload(w + i) * centred;
    vstore(x + i, weighted);
    squares += weighted * centred;
  }
  double sum = vsum(squares);
  for (; i < n; i++) {
    const double centred = x[i] - mean;
    x[i] = w[i] * centred;
    sum += x[i] * centred;
  }
  return sum;
}
