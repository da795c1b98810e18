/* The kernel behind cross_products.h. */

/* out[3 i + j] = a[i]' b[j] over n elements, for four vectors a and three b.
 * The twelve sums and their operands fill AVX2's sixteen registers. */
static TARGET void KERNEL(tile)(size_t n, const double *const *a,
                                const double *const *b, double *out) {
  vec s00 = {0}, s01 = {0}, s02 = {0}, s10 = {0}, s11 = {0}, s12 = {0};
  vec s20 = {0}, s21 = {0}, s22 = {0}, s30 = {0}, s31 = {0}, s32 = {0};
#define ACCUMULATE(load)                                                       \
  do {                                                                         \
    const vec b0 = load(b[0]), b1 = load(b[1]), b2 = load(b[2]);               \
    vec u = load(a[0]);                                                        \
    s00 += u * b0, s01 += u * b1, s02 += u * b2;                               \
    u = load(a[1]);                                                            \
    s10 += u * b0, s11 += u * b1, s12 += u * b2;                               \
    u = load(a[2]);                                                            \
    s20 += u * b0, s21 += u * b1, s22 += u * b2;                               \
    u = load(a[3]);                                                            \
    s30 += u * b0, s31 += u * b1, s32 += u * b2;                               \
  } while (0)
#define WHOLE(x) vload((x) + i)
#define TAIL(x) vload_first((x) + i, n - i)
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) ACCUMULATE(WHOLE);
  if (i < n) ACCUMULATE(TAIL);
#undef ACCUMULATE
#undef WHOLE
#undef TAIL
  out[0] = vsum(s00), out[1] = vsum(s01), out[2] = vsum(s02);
  out[3] = vsum(s10), out[4] = vsum(s11), out[5] = vsum(s12);
  out[6] = vsum(s20), out[7] = vsum(s21), out[8] = vsum(s22);
  out[9] = vsum(s30), out[10] = vsum(s31), out[11] = vsum(s32);
}
