/* A family's pqn_row_loss, from the KERNEL(terms) that it has defined. */

static TARGET double KERNEL(rows)(size_t n, const double *eta, const double *y,
                                  const double *weights, double *derivative,
                                  double *curvature) {
  vec total = {0}, first, second;
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    total +=
        KERNEL(terms)(vload(eta + i), vload(y + i),
                      weights ? vload(weights + i) : vset(1), &first, &second);
    vstore(derivative + i, first);
    if (curvature) vstore(curvature + i, second);
  }
  const double ones[8] = {1, 1, 1, 1, 1, 1, 1, 1};
  const size_t rest = n - i;
  total += KERNEL(terms)(vload_first(eta + i, rest), vload_first(y + i, rest),
                         vload_first(weights ? weights + i : ones, rest),
                         &first, &second);
  vstore_first(derivative + i, first, rest);
  if (curvature) vstore_first(curvature + i, second, rest);
  return vsum(total);
}
