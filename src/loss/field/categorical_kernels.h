/* The kernels behind categorical.c. */

/* Two classes need only one exponential. */
static TARGET double KERNEL(logistic)(size_t n, const double *weight,
                                      double *logits) {
  vec total = {0};
  for (size_t r = 0; r < n; r += LANES) {
    const vec logit = vload(logits + r), w = vload(weight + r);
    const vec odds = vexp(-vabs(logit));
    total += w * (vmax(vset(0), logit) + vlog(1 + odds));
    const vec share = vselect((vmask)(logit > 0), vset(1), odds);
    vstore(logits + r, w * share / (1 + odds));
  }
  return vsum(total);
}

static TARGET double KERNEL(softmax)(size_t n, const double *weight,
                                     size_t classes, size_t stride,
                                     double *logits) {
  vec total = {0};
  for (size_t r = 0; r < n; r += LANES) {
    double *first = logits + r;
    vec top = {0};
    for (size_t a = 0; a < classes; a++)
      top = vmax(top, vload(first + a * stride));
    vec sum = vexp(-top);
    for (size_t a = 0; a < classes; a++) {
      const vec odds = vexp(vload(first + a * stride) - top);
      vstore(first + a * stride, odds);
      sum += odds;
    }
    const vec w = vload(weight + r), share = w / sum;
    total += w * (top + vlog(sum));
    for (size_t a = 0; a < classes; a++)
      vstore(first + a * stride, share * vload(first + a * stride));
  }
  return vsum(total);
}

/* a and b are two classes' weighted probabilities, or the same array. */
static TARGET void KERNEL(covariance)(size_t n, const double *weight,
                                      const double *a, const double *b,
                                      double *out) {
  const double same = a == b;
  for (size_t r = 0; r < n; r += LANES) {
    const vec share = vload(b + r) / vmax(vload(weight + r), vset(1e-300));
    vstore(out + r, vload(a + r) * (same - share));
  }
}
