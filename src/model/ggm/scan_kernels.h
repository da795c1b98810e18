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

/* One bit for each lane in which a > b. */
INLINE unsigned KERNEL(greater)(vec a, vec b) {
#if LANE_BYTES == 64
  return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif LANE_BYTES == 32
  return (unsigned)_mm256_movemask_pd((__m256d)(a > b));
#else
  return (unsigned)(a[0] > b[0]) | (unsigned)(a[1] > b[1]) << 1;
#endif
}

/* Flags are gathered 64 at a time, so that few branches are mispredicted. */
static TARGET size_t KERNEL(outside)(size_t n, const double *w,
                                     const double *centre, const double *bound,
                                     double share, int *out) {
  size_t count = 0;
  for (size_t first = 0; first < n; first += 64) {
    const size_t end = pqn_min_size(first + 64, n);
    uint64_t flags = 0;
    size_t i = first;
    for (; i + LANES <= end; i += LANES)
      flags |= (uint64_t)KERNEL(greater)(vabs(vload(w + i) - vload(centre + i)),
                                         share * vload(bound + i))
               << (i - first);
    for (; i < end; i++)
      flags |= (uint64_t)(fabs(w[i] - centre[i]) > share * bound[i])
               << (i - first);
    for (; flags; flags &= flags - 1)
      out[count++] = (int)first + __builtin_ctzll(flags);
  }
  return count;
}

static TARGET double KERNEL(replace)(size_t n, const double *x, double *w) {
  vec sum = {0};
  for (size_t i = 0; i < n; i += LANES) {
    const size_t lanes = pqn_min_size(LANES, n - i);
    vec now = lanes == LANES ? vload(x + i) : vload_first(x + i, lanes);
    now = vselect((vmask)(vabs(now) < 1e-100), vset(0), now);
    const vec step =
        now - (lanes == LANES ? vload(w + i) : vload_first(w + i, lanes));
    sum += step * step;
    if (lanes == LANES)
      vstore(w + i, now);
    else
      vstore_first(w + i, now, lanes);
  }
  return vsum(sum);
}
