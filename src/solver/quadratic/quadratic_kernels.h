/* The pass of quadratic.c whose branches could not be predicted. */

INLINE vec KERNEL(lanes_at)(const double *x, size_t i, size_t n) {
  return i + LANES <= n ? vload(x + i) : vload_first(x + i, n - i);
}

/* The first variable from i on that is zero, and whose gradient exceeds its
 * penalty by more than `slack`; or else n. */
static TARGET size_t KERNEL(next_entrant)(const pqn_quadratic *q, size_t i,
                                          double slack) {
  const size_t n = q->hessian.n;
  for (; i < n; i += LANES) {
    const vec x = KERNEL(lanes_at)(q->x, i, n);
    const vec weight = KERNEL(lanes_at)(q->penalty.weight, i, n);
    const vec gradient = KERNEL(lanes_at)(q->gradient, i, n);
    const unsigned found =
        vbits((vmask)(x == 0) &
              (vmask)(vabs(gradient) > q->penalty.lambda * weight + slack));
    if (found) return i + (size_t)__builtin_ctz(found);
  }
  return n;
}
