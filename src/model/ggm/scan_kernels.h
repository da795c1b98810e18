/* The kernels behind scan.h. */

static TARGET size_t KERNEL(extend_reach)(size_t n, const double *x,
                                          double *reach) {
  vec top = vset(-1);
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const vec old = vload(reach + i);
    const vec now =
        vselect((vmask)(old < 0), old, vmax(vabs(vload(x + i)), old));
    vstore(reach + i, now);
    top = vmax(now, top);
  }
  double largest = vlargest(top);
  for (; i < n; i++) {
    if (reach[i] >= 0) reach[i] = pqn_max(fabs(x[i]), reach[i]);
    largest = pqn_max(reach[i], largest);
  }
  i = 0;
  while (i + LANES < n && !vany((vmask)(vload(reach + i) == largest)))
    i += LANES;
  while (i + 1 < n && reach[i] != largest) i++;
  return i;
}

static TARGET void KERNEL(pick)(size_t n, const double *x, const int *index,
                                const double *factor, double *out) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    vec picked = {0};
#pragma GCC unroll 8
    for (size_t k = 0; k < LANES; k++) picked[k] = x[index[i + k]];
    vstore(out + i, picked * vload(factor + i));
  }
  for (; i < n; i++) out[i] = x[index[i]] * factor[i];
}

/* Flags are gathered 64 at a time, so that few branches are mispredicted. */
static TARGET size_t KERNEL(outside)(size_t n, const double *w,
                                     const double *centre, const double *bound,
                                     double share, const double *also,
                                     int *out) {
  size_t count = 0;
#define FLAGS(load)                                                            \
  (vbits((vmask)(vabs(load(w) - load(centre)) > share * load(bound))) |        \
   (also ? vbits((vmask)(vabs(load(also)) > 0)) : 0))
#define WHOLE(x) vload((x) + i)
#define TAIL(x) vload_first((x) + i, end - i)
  for (size_t first = 0; first < n; first += 64) {
    const size_t end = pqn_min_size(first + 64, n);
    uint64_t flags = 0;
    size_t i = first;
    for (; i + LANES <= end; i += LANES)
      flags |= (uint64_t)FLAGS(WHOLE) << (i - first);
    if (i < end) flags |= (uint64_t)FLAGS(TAIL) << (i - first);
#if LANE_BYTES == 64
    __m512i index = _mm512_add_epi32(
        _mm512_set1_epi32((int)first),
        _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    for (int part = 0; flags != 0 && part < 4; part++) {
      const __mmask16 chosen = (__mmask16)(flags >> 16 * part);
      const int found = __builtin_popcount(chosen);
      _mm512_mask_storeu_epi32(out + count, (__mmask16)((1U << found) - 1),
                               _mm512_maskz_compress_epi32(chosen, index));
      count += (size_t)found;
      index = _mm512_add_epi32(index, _mm512_set1_epi32(16));
    }
#else
    for (; flags; flags &= flags - 1)
      out[count++] = (int)first + __builtin_ctzll(flags);
#endif
  }
#undef FLAGS
#undef WHOLE
#undef TAIL
  return count;
}

static TARGET double KERNEL(replace)(size_t n, const double *x, double omega,
                                     double *w) {
  vec sum = {0};
  for (size_t i = 0; i < n; i += LANES) {
    const size_t lanes = pqn_min_size(LANES, n - i);
    vec now = lanes == LANES ? vload(x + i) : vload_first(x + i, lanes);
    const vec step =
        now - (lanes == LANES ? vload(w + i) : vload_first(w + i, lanes));
    sum += step * step;
    if (omega > 0) now += omega * step;
    now = vselect((vmask)(vabs(now) < 1e-100), vset(0), now);
    if (lanes == LANES)
      vstore(w + i, now);
    else
      vstore_first(w + i, now, lanes);
  }
  return vsum(sum);
}
