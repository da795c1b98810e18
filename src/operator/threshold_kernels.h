/* The kernels behind threshold.c. Each works on v = |x| if `absolute` is set,
 * and on v = x otherwise. */

/* The largest element of v, and their sum. */
static TARGET double KERNEL(max_and_sum)(size_t n, const double *x,
                                         bool absolute, double *sum) {
  const int64_t bits = absolute ? INT64_MAX : -1;
  double top = -INFINITY, total = 0;
  size_t i = 0;
  if (n >= LANES) {
    vec tops = vset(top), totals = {0};
    for (; i + LANES <= n; i += LANES) {
      const vec v = (vec)((vmask)vload(x + i) & bits);
      tops = vmax(v, tops);
      totals += v;
    }
    top = vlargest(tops);
    total = vsum(totals);
  }
  for (; i < n; i++) {
    const double v = absolute ? fabs(x[i]) : x[i];
    top = pqn_max(v, top);
    total += v;
  }
  *sum = total;
  return top;
}

/* Writes the chosen lanes to `out`, which has room for all, and counts them. */
INLINE size_t KERNEL(compress)(vec v, vmask chosen, double *out) {
#if LANE_BYTES == 64
  const __mmask8 mask = _mm512_movepi64_mask((__m512i)chosen);
  vstore(out, _mm512_maskz_compress_pd(mask, v));
  return (size_t)__builtin_popcount(mask);
#else
  size_t count = 0;
#pragma GCC unroll 4
  for (size_t k = 0; k < LANES; k++) {
    out[count] = v[k];
    count += (size_t)(chosen[k] & 1);
  }
  return count;
#endif
}

/* Moves the elements of v that reach t to `kept`, which may be x. Returns their
 * number, and the sum of v - t.base over them. */
static TARGET size_t KERNEL(filter)(size_t n, const double *x, bool absolute,
                                    pqn_threshold t, double *kept,
                                    double *excess) {
  const int64_t bits = absolute ? INT64_MAX : -1;
  const size_t block = 512 * LANES; /* short sums lose fewer digits */
  size_t i = 0, count = 0;
  double sum = 0;
  while (i + LANES <= n) {
    const size_t end = pqn_min_size(n, i + block);
    vec sums = {0};
    for (; i + LANES <= end; i += LANES) {
      const vec v = (vec)((vmask)vload(x + i) & bits), above = v - t.base;
      const vmask chosen = (vmask)(above >= t.rest);
      sums += (vec)((vmask)above & chosen);
      count += KERNEL(compress)(v, chosen, kept + count);
    }
    sum += vsum(sums);
  }
  for (; i < n; i++) {
    const double v = absolute ? fabs(x[i]) : x[i], above = v - t.base;
    kept[count] = v;
    count += above >= t.rest;
    sum += above >= t.rest ? above : 0;
  }
  *excess = sum;
  return count;
}

/* out = v - t clipped to [0, most], with the sign of x if `absolute` is set. */
static TARGET void KERNEL(soft_threshold)(size_t n, const double *x,
                                          bool absolute, pqn_threshold t,
                                          double most, double *out) {
  const int64_t bits = absolute ? INT64_MAX : -1;
  for (size_t i = 0; i < n; i += LANES) {
    const bool whole = i + LANES <= n;
    const vmask raw = (vmask)(whole ? vload(x + i) : vload_first(x + i, n - i));
    const vec above = ((vec)(raw & bits) - t.base) - t.rest;
    const vec size = vmin(vset(most), vmax(above, vset(0)));
    /* Adding zero turns -0 into 0. */
    const vec result = (vec)((vmask)size | (raw & ~bits)) + 0.0;
    if (whole)
      vstore(out + i, result);
    else
      vstore_first(out + i, result, n - i);
  }
}
