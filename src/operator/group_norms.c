/* Measuring, scaling and clipping every group of a packed view. Tiny groups of
 * one size are common, so each such size gets loops of a constant length. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/groups.h"

/* From this size on, a vector kernel repays the cost of calling it. */
enum { LONG_GROUP = 16 };

#define PQN_KERNEL_FILE "operator/group_kernels.h"
#include "linalg/each_isa.h"

#define UNROLLED static inline __attribute__((always_inline))

/* Stores each group's sum of squares. Returns false if any of them may have
 * overflowed or underflowed. A width of 0 means that the sizes differ. */
UNROLLED bool sum_squares(const pqn_groups *groups, size_t width,
                          const double *view, double *squares) {
  const double *x = view + groups->start[0];
  int unsafe = 0;
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = width ? width : pqn_group_size(groups, g);
    double sum = 0, largest = 0;
    if (size >= LONG_GROUP) {
      sum = pqn_dot(size, x, x);
      largest = sum > 1e-280 ? 1 : pqn_max_abs(size, x);
    } else {
#pragma GCC unroll 4
      for (size_t k = 0; k < size; k++) {
        sum += x[k] * x[k];
        largest = pqn_max(largest, fabs(x[k]));
      }
    }
    unsafe |= (sum > 1e280) | ((sum < 1e-280) & (largest > 0));
    squares[g] = sum;
    x += size;
  }
  return !unsafe;
}

void pqn_groups_norms(const pqn_groups *groups, const double *view,
                      double *norms) {
  const size_t width = groups->width;
  if (width == 1) {
    PQN_DISPATCH(magnitudes)(groups->count, view + groups->start[0], norms);
    return;
  }
  const bool safe = width == 2   ? sum_squares(groups, 2, view, norms)
                    : width == 3 ? sum_squares(groups, 3, view, norms)
                    : width == 4 ? sum_squares(groups, 4, view, norms)
                                 : sum_squares(groups, 0, view, norms);
  if (safe) {
    PQN_DISPATCH(square_roots)(groups->count, norms);
    return;
  }
  for (size_t g = 0; g < groups->count; g++)
    norms[g] = pqn_norm(pqn_group_size(groups, g), view + groups->start[g]);
}

void pqn_groups_max_norms(const pqn_groups *groups, const double *view,
                          double *norms) {
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = pqn_group_size(groups, g);
    const double *x = view + groups->start[g];
    double largest = 0;
    if (size >= LONG_GROUP)
      largest = pqn_max_abs(size, x);
    else
      for (size_t k = 0; k < size; k++) largest = pqn_max(largest, fabs(x[k]));
    norms[g] = largest;
  }
}

UNROLLED void scale_groups(const pqn_groups *groups, size_t width,
                           const double *view, const double *factors,
                           double *out) {
  size_t at = groups->start[0];
  for (size_t g = 0; g < groups->count; g++) {
    const size_t size = width ? width : pqn_group_size(groups, g);
    const double factor = factors[g];
    if (size >= LONG_GROUP) {
      pqn_scale(size, factor, view + at, out + at);
    } else {
#pragma GCC unroll 4
      for (size_t k = 0; k < size; k++) out[at + k] = factor * view[at + k];
    }
    at += size;
  }
}

void pqn_groups_rescale(const pqn_groups *groups, const double *view,
                        const double *norms, double *wanted, double *out) {
  const size_t width = groups->width, first = groups->start[0];
  PQN_DISPATCH(ratios)(groups->count, norms, wanted);
  if (width == 1)
    pqn_multiply(groups->count, view + first, wanted, out + first);
  else if (width == 2)
    scale_groups(groups, 2, view, wanted, out);
  else if (width == 3)
    scale_groups(groups, 3, view, wanted, out);
  else if (width == 4)
    scale_groups(groups, 4, view, wanted, out);
  else
    scale_groups(groups, 0, view, wanted, out);
}

void pqn_groups_clip(const pqn_groups *groups, const double *view,
                     const double *limits, double *out) {
  PQN_DISPATCH(clip_groups)(groups, view, limits, out);
}
