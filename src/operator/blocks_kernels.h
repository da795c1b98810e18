/* The passes of blocks.c for the plain lasso: weighted single variables, with
 * no bounds. Their branches could not be predicted. */

INLINE vec KERNEL(lanes_at)(const double *x, size_t i, size_t n) {
  return i + LANES <= n ? vload(x + i) : vload_first(x + i, n - i);
}

static TARGET double KERNEL(weighted_sum)(const pqn_blocks *b,
                                          const double *x) {
  vec sum = {0};
  for (size_t i = 0; i < b->count; i += LANES)
    sum += KERNEL(lanes_at)(b->weight, i, b->count) *
           vabs(KERNEL(lanes_at)(x, i, b->count));
  return vsum(sum);
}

/* The largest element of the least subgradient. */
static TARGET double KERNEL(violation)(const pqn_blocks *b, const double *x,
                                       const double *gradient) {
  vec worst = {0};
  for (size_t i = 0; i < b->count; i += LANES) {
    const vec value = KERNEL(lanes_at)(x, i, b->count);
    const vec amount = b->lambda * KERNEL(lanes_at)(b->weight, i, b->count);
    const vec g = KERNEL(lanes_at)(gradient, i, b->count);
    const vec least = vselect((vmask)(value > 0), amount, -amount);
    const vec most = vselect((vmask)(value < 0), -amount, amount);
    worst = vmax(worst, vabs(g + vmin(most, vmax(least, -g))));
  }
  return vlargest(worst);
}
