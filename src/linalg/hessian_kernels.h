/* The weighted column operation of hessian.c, for dense columns. */

/* out += a * weights * x */
static TARGET void KERNEL(add_weighted)(size_t n, double a,
                                        const double *weights, const double *x,
                                        double *out) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES)
    vstore(out + i, vload(out + i) + a * vload(weights + i) * vload(x + i));
  for (; i < n; i++) out[i] += a * weights[i] * x[i];
}
