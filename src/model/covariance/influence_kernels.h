/* The kernel behind influence.c. */

/* Adds `factor` times the influence on Pearson's correlation. */
static TARGET void KERNEL(add_pearson)(const pqn_sample *s, const double *x,
                                       const double *y, double rho,
                                       double factor, double *out) {
  double mean = 0;
  for (int pass = 0; pass < 2; pass++) {
    vec both = {0}, sum = {0};
    for (size_t r = 0; r < s->n; r += LANES) {
      const size_t count = pqn_min_size(LANES, s->n - r);
      const vec a = vload_first(x + r, count), b = vload_first(y + r, count);
      const vec value = a * b - rho / 2 * (a * a + b * b) - mean;
      const vmask seen = (vmask)(vabs(value) >= 0);
      const vec term = vselect(seen, value, vset(0));
      if (pass == 1) {
        vstore_first(out + r, vload_first(out + r, count) + factor * term,
                     count);
        continue;
      }
      const vec weight = vload_first(s->weights + r, count);
      both += vselect(seen, weight, vset(0));
      sum += weight * term;
    }
    if (pass == 1 || !(vsum(both) > 0)) return;
    mean = vsum(sum) / vsum(both);
    factor /= vsum(both);
  }
}
