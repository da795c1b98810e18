/* The kernel behind face.c. */

static TARGET void KERNEL(excess)(const pqn_rows *rows, const int *which,
                                  size_t k, const double *z, pqn_excess *out) {
  for (size_t j = 0; j < k; j++) {
    const size_t row = which ? (size_t)which[j] : j;
    const pqn_column a = rows->normals[row];
    double sum = 0, size = 0;
    if (a.rows) {
      for (size_t i = 0; i < a.count; i++) {
        const double term = a.values[i] * z[a.rows[i]];
        sum += term;
        size += fabs(term);
      }
    } else {
      vec sums = {0}, sizes = {0};
      size_t i = 0;
      for (; i + LANES <= a.count; i += LANES) {
        const vec terms = vload(a.values + i) * vload(z + i);
        sums += terms;
        sizes += vabs(terms);
      }
      for (; i < a.count; i++) {
        sum += a.values[i] * z[i];
        size += fabs(a.values[i] * z[i]);
      }
      sum += vsum(sums);
      size += vsum(sizes);
    }
    const double level = rows->levels[row];
    /* Rounding errors mostly cancel, so the count adds little to them. */
    const double share = (4 + (double)(a.count >> 10)) * DBL_EPSILON;
    out[j] = (pqn_excess){sum - level, share * (size + fabs(level))};
  }
}
