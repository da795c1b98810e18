/* The vocabulary of vector kernels; each_isa.h includes it once per
 * instruction set. A `vec` holds LANES doubles and takes C's arithmetic
 * operators, with scalars too; a * b + c becomes one fused instruction where
 * there is one. Comparing two gives a `vmask` of all-ones or zero lanes. */
#ifndef LANES
#define LANES ((size_t)LANE_BYTES / 8)
#define INLINE static inline TARGET __attribute__((always_inline, unused))
#define vec KERNEL(vec)
#define vmask KERNEL(vmask)
#define vset KERNEL(vset)
#define vload KERNEL(vload)
#define vstore KERNEL(vstore)
#define vload_first KERNEL(vload_first)
#define vstore_first KERNEL(vstore_first)
#define vselect KERNEL(vselect)
#define vabs KERNEL(vabs)
#define vmin KERNEL(vmin)
#define vmax KERNEL(vmax)
#define vsqrt KERNEL(vsqrt)
#define vsum KERNEL(vsum)
#define vlargest KERNEL(vlargest)
#define vbits KERNEL(vbits)
#define vany KERNEL(vany)
#define vexp KERNEL(vexp)
#define vlog KERNEL(vlog)
#endif

typedef double vec __attribute__((vector_size(LANE_BYTES)));
typedef int64_t vmask __attribute__((vector_size(LANE_BYTES)));

INLINE vec vset(double a) {
  return a - (vec){0};
}

/* Loads and stores need no alignment. */
INLINE vec vload(const double *x) {
  vec v;
  memcpy(&v, x, sizeof v);
  return v;
}

INLINE void vstore(double *x, vec v) {
  memcpy(x, &v, sizeof v);
}

/* The first count <= LANES values, with zeros after them: for a loop's tail. */
INLINE vec vload_first(const double *x, size_t count) {
#if LANE_BYTES == 64
  return _mm512_maskz_loadu_pd((__mmask8)((1U << count) - 1), x);
#elif LANE_BYTES == 32
  return _mm256_maskload_pd(x, (__m256i)((vmask){0, 1, 2, 3} < (int64_t)count));
#else
  return (vec){count > 0 ? x[0] : 0, count > 1 ? x[1] : 0};
#endif
}

INLINE void vstore_first(double *x, vec v, size_t count) {
#if LANE_BYTES == 64
  _mm512_mask_storeu_pd(x, (__mmask8)((1U << count) - 1), v);
#elif LANE_BYTES == 32
  _mm256_maskstore_pd(x, (__m256i)((vmask){0, 1, 2, 3} < (int64_t)count), v);
#else
  if (count > 0) x[0] = v[0];
  if (count > 1) x[1] = v[1];
#endif
}

INLINE vec vselect(vmask when, vec yes, vec no) {
  return (vec)((when & (vmask)yes) | (~when & (vmask)no));
}

INLINE vec vabs(vec a) {
  return (vec)((vmask)a & INT64_MAX);
}

/* Given a NaN these return b, as pqn_min() and pqn_max() do. */
INLINE vec vmin(vec a, vec b) {
#if LANE_BYTES == 64
  return _mm512_min_pd(a, b);
#elif LANE_BYTES == 32
  return _mm256_min_pd(a, b);
#else
  return vselect((vmask)(a < b), a, b);
#endif
}

INLINE vec vmax(vec a, vec b) {
#if LANE_BYTES == 64
  return _mm512_max_pd(a, b);
#elif LANE_BYTES == 32
  return _mm256_max_pd(a, b);
#else
  return vselect((vmask)(a > b), a, b);
#endif
}

INLINE vec vsqrt(vec a) {
#if LANE_BYTES == 64
  return _mm512_sqrt_pd(a);
#elif LANE_BYTES == 32
  return _mm256_sqrt_pd(a);
#else
  return (vec){__builtin_sqrt(a[0]), __builtin_sqrt(a[1])};
#endif
}

INLINE double vsum(vec a) {
#if LANE_BYTES == 64
  return _mm512_reduce_add_pd(a);
#elif LANE_BYTES == 32
  return (a[0] + a[2]) + (a[1] + a[3]);
#else
  return a[0] + a[1];
#endif
}

INLINE double vlargest(vec a) {
  double largest = a[0];
  for (size_t k = 1; k < LANES; k++) largest = a[k] > largest ? a[k] : largest;
  return largest;
}

/* A bit for each lane, with the first lane's lowest. */
INLINE unsigned vbits(vmask a) {
#if LANE_BYTES == 64
  return _mm512_movepi64_mask((__m512i)a);
#elif LANE_BYTES == 32
  return (unsigned)_mm256_movemask_pd((__m256d)a);
#else
  return (unsigned)((a[0] & 1) | (a[1] & 2));
#endif
}

INLINE int vany(vmask a) {
#if LANE_BYTES == 16
  return (a[0] | a[1]) != 0;
#else
  return vbits(a) != 0;
#endif
}

/* exp(x) to about 2 ulp, with x clipped to [-708, 709]: 2^k exp(r), where
 * |r| <= log(2) / 2 and exp(r) is its Taylor series. */
INLINE vec vexp(vec x) {
  x = vmin(vset(709), vmax(vset(-708), x));
  /* Adding 1.5 * 2^52 rounds to an integer, and leaves it in the low bits. */
  const vec shifted = x * 1.4426950408889634 + 0x1.8p52;
  const vec k = shifted - 0x1.8p52;
  const vec r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  const vec r2 = r * r;
  vec high = r * (1 / 6227020800.0) + 1 / 479001600.0;
  high = high * r2 + (r * (1 / 39916800.0) + 1 / 3628800.0);
  high = high * r2 + (r * (1 / 362880.0) + 1 / 40320.0);
  high = high * r2 + (r * (1 / 5040.0) + 1 / 720.0);
  high = high * r2 + (r * (1 / 120.0) + 1 / 24.0);
  high = high * r2 + (r * (1 / 6.0) + 0.5);
  return (high * r2 + r + 1) * (vec)((((vmask)shifted + 1023) & 0x7ff) << 52);
}

/* log(x) to about 2 ulp for normal positive x: k log(2) + 2 atanh(s), where
 * x = 2^k m, m is within a factor sqrt(2) of 1, and s = (m - 1) / (m + 1). */
INLINE vec vlog(vec x) {
  const vmask biased = ((vmask)x + 0x00095f619980c433) & 0x7ff0000000000000;
  const vec m = (vec)((vmask)x - biased + 0x3ff0000000000000);
  const vec k = (vec)((biased >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
  const vec s = (m - 1) / (m + 1);
  const vec z = s * s;
  const vec z2 = z * z;
  vec series = z * (2 / 21.0) + 2 / 19.0;
  series = series * z2 + (z * (2 / 17.0) + 2 / 15.0);
  series = series * z2 + (z * (2 / 13.0) + 2 / 11.0);
  series = series * z2 + (z * (2 / 9.0) + 2 / 7.0);
  series = series * z2 + (z * (2 / 5.0) + 2 / 3.0);
  return k * 0.6931471805599453 + (s * z * series + 2 * s);
}
