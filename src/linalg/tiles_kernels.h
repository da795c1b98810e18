/* The kernels behind tiles.h. */

/* `height` vectors of rows, of which the last has `lanes` rows. The height is a
 * constant at each call, so the sums stay in registers. */
INLINE void KERNEL(combine_rows)(size_t height, size_t lanes, const double *a,
                                 size_t stride, const int *columns, size_t k,
                                 const double *weights, double *out) {
  vec sum[8] = {{0}};
  const size_t last = (height - 1) * LANES;
  for (size_t t = 0; t < k; t++) {
    const double *column = a + stride * (size_t)columns[t];
    const vec weight = vset(weights[t]);
#pragma GCC unroll 8
    for (size_t v = 0; v + 1 < height; v++)
      sum[v] += weight * vload(column + v * LANES);
    sum[height - 1] +=
        weight * (lanes == LANES ? vload(column + last)
                                 : vload_first(column + last, lanes));
  }
#pragma GCC unroll 8
  for (size_t v = 0; v + 1 < height; v++) vstore(out + v * LANES, sum[v]);
  vstore_first(out + last, sum[height - 1], lanes);
}

static TARGET void KERNEL(combine)(size_t n, const double *a, size_t stride,
                                   const int *columns, size_t k,
                                   const double *weights, double *out) {
  for (; n >= 8 * LANES; n -= 8 * LANES, a += 8 * LANES, out += 8 * LANES)
    KERNEL(combine_rows)(8, LANES, a, stride, columns, k, weights, out);
  const size_t lanes = (n + LANES - 1) % LANES + 1;
#define REST(height)                                                           \
  case height:                                                                 \
    KERNEL(combine_rows)(height, lanes, a, stride, columns, k, weights, out);  \
    break;
  switch ((n + LANES - 1) / LANES) {
    REST(1)
    REST(2) REST(3) REST(4) REST(5) REST(6) REST(7) REST(8) default : break;
  }
#undef REST
}

/* A tile of `height` vectors by `width` results, both constants. */
INLINE void KERNEL(combine_tile)(const combination *job, size_t height,
                                 size_t width, const double *a,
                                 const double *weights, double *out) {
  vec sum[6][4] = {{{0}}};
  for (size_t t = 0; t < job->k; t++) {
    const double *column = a + job->stride * (size_t)job->columns[t];
#pragma GCC unroll 6
    for (size_t c = 0; c < width; c++) {
      const vec weight = vset(weights[t + c * job->weights_stride]);
#pragma GCC unroll 4
      for (size_t v = 0; v < height; v++)
        sum[c][v] += weight * vload(column + v * LANES);
    }
  }
#pragma GCC unroll 6
  for (size_t c = 0; c < width; c++)
#pragma GCC unroll 4
    for (size_t v = 0; v < height; v++)
      vstore(out + v * LANES + c * job->out_stride, sum[c][v]);
}

INLINE void KERNEL(combine_strip)(const combination *job, size_t height,
                                  size_t count, const double *a,
                                  const double *weights, double *out) {
  for (; count >= 6; count -= 6, weights += 6 * job->weights_stride,
                     out += 6 * job->out_stride)
    KERNEL(combine_tile)(job, height, 6, a, weights, out);
  if (count == 1) KERNEL(combine_tile)(job, height, 1, a, weights, out);
  if (count == 2) KERNEL(combine_tile)(job, height, 2, a, weights, out);
  if (count == 3) KERNEL(combine_tile)(job, height, 3, a, weights, out);
  if (count == 4) KERNEL(combine_tile)(job, height, 4, a, weights, out);
  if (count == 5) KERNEL(combine_tile)(job, height, 5, a, weights, out);
}

static TARGET void KERNEL(combine_many)(const combination *job, size_t n,
                                        size_t count, const double *a,
                                        const double *weights, double *out) {
  const size_t height = LANES == 8 ? 4 : 2; /* fills the registers */
  size_t i = 0;
  for (; i + height * LANES <= n; i += height * LANES)
    KERNEL(combine_strip)(job, height, count, a + i, weights, out + i);
  for (; LANES == 8 && i < n; i += LANES)
    KERNEL(combine_strip)(job, 1, count, a + i, weights, out + i);
}

static TARGET void KERNEL(transpose)(size_t rows, size_t columns,
                                     const double *a, size_t stride,
                                     double *out, size_t out_stride) {
  size_t j = 0;
#if LANE_BYTES >= 32
  for (; j + 4 <= columns; j += 4) {
    size_t i = 0;
    for (; i + 4 <= rows; i += 4) {
      const double *from = a + j + i * stride;
      double *to = out + i + j * out_stride;
      const __m256d r0 = _mm256_loadu_pd(from);
      const __m256d r1 = _mm256_loadu_pd(from + stride);
      const __m256d r2 = _mm256_loadu_pd(from + 2 * stride);
      const __m256d r3 = _mm256_loadu_pd(from + 3 * stride);
      const __m256d t0 = _mm256_unpacklo_pd(r0, r1);
      const __m256d t1 = _mm256_unpackhi_pd(r0, r1);
      const __m256d t2 = _mm256_unpacklo_pd(r2, r3);
      const __m256d t3 = _mm256_unpackhi_pd(r2, r3);
      _mm256_storeu_pd(to, _mm256_permute2f128_pd(t0, t2, 0x20));
      _mm256_storeu_pd(to + out_stride, _mm256_permute2f128_pd(t1, t3, 0x20));
      _mm256_storeu_pd(to + 2 * out_stride,
                       _mm256_permute2f128_pd(t0, t2, 0x31));
      _mm256_storeu_pd(to + 3 * out_stride,
                       _mm256_permute2f128_pd(t1, t3, 0x31));
    }
    for (; i < rows; i++)
      for (size_t c = j; c < j + 4; c++)
        out[i + c * out_stride] = a[c + i * stride];
  }
#endif
  for (; j < columns; j++)
    for (size_t i = 0; i < rows; i++)
      out[i + j * out_stride] = a[j + i * stride];
}
