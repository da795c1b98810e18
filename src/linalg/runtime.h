/* What numerical code needs from R: scratch memory, interrupts, errors and a
 * clock. All but pqn_seconds() may jump out of C, so none may be called inside
 * a parallel region other than that of tasks.h, and no caller may hold memory
 * from malloc(). */
#ifndef PQN_LINALG_RUNTIME_H
#define PQN_LINALG_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>

/* Uninitialised scratch memory, aligned to a cache line and never NULL. R frees
 * it when the .Call ends, however it ends. */
void *pqn_alloc(size_t count, size_t size);
#define PQN_ALLOC(type, count) ((type *)pqn_alloc((count), sizeof(type)))

/* The same, with every bit zero. */
void *pqn_alloc_zeros(size_t count, size_t size);
#define PQN_ALLOC_ZEROS(type, count)                                           \
  ((type *)pqn_alloc_zeros((count), sizeof(type)))

/* Points each of several `double *` at n doubles of its own, given their
 * addresses. One request to R serves them all, which a tiny problem notices. */
void pqn_alloc_each(size_t n, double **const *arrays);
#define PQN_ALLOC_EACH(n, ...)                                                 \
  pqn_alloc_each((n), (double **const[]){__VA_ARGS__, NULL})

/* Scratch doubles: all zero, all `value`, or a copy of x. */
double *pqn_zeros(size_t n);
double *pqn_filled(size_t n, double value);
double *pqn_clone(size_t n, const double *x);

/* pqn_release(mark) frees all scratch memory taken since pqn_mark(). */
const void *pqn_mark(void);
void pqn_release(const void *mark);

/* Honours Ctrl-C and setTimeLimit(). Call it at least ten times a second. */
void pqn_poll(void);

/* Seconds on a monotonic clock with an arbitrary origin. */
double pqn_seconds(void);

/* Signals an R error of class pqn_error. The bridge defines it. */
__attribute__((noreturn, format(printf, 1, 2))) void
pqn_fail(const char *format, ...);

static inline size_t pqn_min_size(size_t a, size_t b) {
  return a < b ? a : b;
}
static inline size_t pqn_max_size(size_t a, size_t b) {
  return a > b ? a : b;
}

/* Unlike fmin() and fmax() these compile to one instruction. Given a NaN they
 * return b. */
static inline double pqn_min(double a, double b) {
  return a < b ? a : b;
}
static inline double pqn_max(double a, double b) {
  return a > b ? a : b;
}

static inline double pqn_clip(double x, double lower, double upper) {
  return pqn_min(upper, pqn_max(lower, x));
}

/* Soft thresholding: x moved towards zero by `amount`, and no further. */
static inline double pqn_shrink(double x, double amount) {
  return x - pqn_clip(x, -amount, amount);
}

#endif
