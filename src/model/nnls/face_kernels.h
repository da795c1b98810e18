/* The kernels behind face.c. R is a packed k x k upper triangle, and
 * `inverse` holds the reciprocals of its diagonal. Short columns stay scalar: a
 * vector load would wait for the elements that were just stored. */

/* v = R'^-1 v. Returns the sum of its squares. */
static TARGET double KERNEL(solve_transposed)(size_t k, const double *r,
                                              const double *inverse,
                                              double *v) {
  double squares = 0;
  for (size_t j = 0; j < k; j++) {
    const double *column = r + packed(j);
    double rest = v[j];
    size_t i = 0;
    if (j > 2 * LANES) {
      vec a = {0}, b = {0};
      for (; i + 2 * LANES < j; i += 2 * LANES) {
        a += vload(column + i) * vload(v + i);
        b += vload(column + i + LANES) * vload(v + i + LANES);
      }
      rest -= vsum(a + b);
    }
    for (; i < j; i++) rest -= column[i] * v[i];
    v[j] = rest * inverse[j];
    squares += v[j] * v[j];
  }
  return squares;
}

/* v = R^-1 v. Returns the sum of its squares. */
static TARGET double KERNEL(solve)(size_t k, const double *r,
                                   const double *inverse, double *v) {
  double squares = 0;
  for (size_t j = k; j-- > 0;) {
    const double *column = r + packed(j);
    const double a = v[j] * inverse[j];
    v[j] = a;
    squares += a * a;
    size_t i = 0;
    if (j > 2 * LANES)
      for (; i + LANES <= j; i += LANES)
        vstore(v + i, vload(v + i) - a * vload(column + i));
    for (; i < j; i++) v[i] -= a * column[i];
  }
  return squares;
}

/* Rotates the two columns of n elements that start at x. */
static TARGET void KERNEL(rotate)(size_t n, double cosine, double sine,
                                  double *x) {
  double *y = x + n;
  for (size_t i = 0; i < n; i += LANES) {
    const size_t count = pqn_min_size(LANES, n - i);
    const vec a = vload_first(x + i, count), b = vload_first(y + i, count);
    vstore_first(x + i, cosine * a + sine * b, count);
    vstore_first(y + i, cosine * b - sine * a, count);
  }
}
