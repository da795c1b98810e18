/* The kernel behind tiled_factor.h. */

/* Gauss-Jordan elimination, in the symmetric form of Goodnight's sweep
 * operator, which leaves minus the inverse. */
static TARGET double KERNEL(invert)(size_t n, double *a, size_t stride,
                                    double *work) {
  double logdet = 0, product = 1;
  for (size_t k = 0; k < n; k++) {
    double *own = a + k * stride;
    const double pivot = own[k], root = 1 / sqrt(pivot);
    if (!(pivot > 0)) return NAN;
    product *= pivot;
    if (!(product > 1e-100 && product < 1e100)) {
      logdet += log(product);
      product = 1;
    }
    for (size_t i = 0; i < stride; i += LANES) {
      const vec scaled = vload(own + i) * root;
      vstore(work + i, scaled);
    }
    for (size_t i = 0; i < stride; i += 8) {
      vec part[8 / LANES];
#pragma GCC unroll 4
      for (size_t v = 0; v < 8 / LANES; v++)
        part[v] = vload(work + i + v * LANES);
#pragma GCC unroll 4
      for (size_t j = 0; j < n; j++)
#pragma GCC unroll 4
        for (size_t v = 0; v < 8 / LANES; v++) {
          double *at = a + i + v * LANES + j * stride;
          vstore(at, vload(at) - part[v] * work[j]);
        }
    }
    for (size_t i = 0; i < stride; i += LANES)
      vstore(own + i, vload(work + i) * root);
    for (size_t j = 0; j < n; j++) a[k + j * stride] = work[j] * root;
    own[k] = -root * root;
  }
  for (size_t t = 0; t < n * stride; t += LANES) vstore(a + t, -vload(a + t));
  return logdet + log(product);
}
