/* The root t of sum(max(v - t, 0)) = total, by Newton's method from below
 * (Michelot, 1986), where v is x or |x|.
 *
 * The function is convex, so t only rises, and each pass discards the elements
 * that it has passed. A pass at least halves either their number or the
 * residual, which starts below n * total. So the work is linear in n for every
 * input at a fixed precision, and needs no pivots or random numbers. */
#include "operator/threshold.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

#define PQN_KERNEL_FILE "operator/threshold_kernels.h"
#include "linalg/each_isa.h"

/* a + b, and what rounding took from it (Knuth's two-sum). */
static pqn_threshold exact_sum(double a, double b, size_t active) {
  const double sum = a + b, b_part = sum - a;
  return (pqn_threshold){sum, (a - (sum - b_part)) + (b - b_part), active};
}

/* `t` is a lower bound on the threshold. */
static pqn_threshold rise_from(pqn_threshold t, size_t n, const double *x,
                               bool absolute, double total, double *scratch) {
  double excess = 0;
  size_t count = PQN_DISPATCH(filter)(n, x, absolute, t, scratch, &excess);
  while (count > 0) {
    const bool unchanged = count == t.active;
    t = exact_sum(t.base, (excess - total) / (double)count, count);
    if (unchanged) break;
    count = PQN_DISPATCH(filter)(count, scratch, false, t, scratch, &excess);
  }
  return t;
}

pqn_threshold pqn_l1_threshold(size_t n, const double *x, double radius,
                               double *scratch) {
  const pqn_threshold zero = {0};
  double sum = 0;
  const double top = PQN_DISPATCH(max_and_sum)(n, x, true, &sum);
  if (sum <= radius) return zero;
  const pqn_threshold start = top > radius ? exact_sum(top, -radius, 0) : zero;
  const pqn_threshold t = rise_from(start, n, x, true, radius, scratch);
  return t.base > 0 ? t : zero;
}

/* Filtering into the output, where it is free, touches less memory. */
static double *workspace(const double *x, double *scratch, double *out) {
  return x == out ? scratch : out;
}

void pqn_project_simplex(size_t n, const double *x, double total,
                         double *scratch, double *out) {
  double sum = 0;
  const double top = PQN_DISPATCH(max_and_sum)(n, x, false, &sum);
  const pqn_threshold t = rise_from(exact_sum(top, -total, 0), n, x, false,
                                    total, workspace(x, scratch, out));
  PQN_DISPATCH(soft_threshold)(n, x, false, t, total, out);
}

void pqn_project_l1_ball(size_t n, const double *x, double radius,
                         double *scratch, double *out) {
  const pqn_threshold t =
      pqn_l1_threshold(n, x, radius, workspace(x, scratch, out));
  PQN_DISPATCH(soft_threshold)(n, x, true, t, radius, out);
}
