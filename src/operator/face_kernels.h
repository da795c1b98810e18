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
      for (size_t i = 0; i < a.count; i += LANES) {
        const size_t count = pqn_min_size(LANES, a.count - i);
        const vec terms =
            vload_first(a.values + i, count) * vload_first(z + i, count);
        sums += terms;
        sizes += vabs(terms);
      }
      sum = vsum(sums);
      size = vsum(sizes);
    }
    const double level = rows->levels[row];
    const double share = (4 + (double)a.count / 1024) * DBL_EPSILON;
    out[j] = (pqn_excess){sum - level, share * (size + fabs(level))};
  }
}
