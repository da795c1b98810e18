/* The root t of sum(w * max(r - t, 0)) = total, for positive weights w:
 *
 *   simplex:       r = x / steps,    w = steps;
 *   L1 ball:       r = |x| / steps,  w = steps;
 *   maximum norm:  r = |x|,          w = 1 / steps.
 *
 * The function is convex, so Newton's method rises to the root, as in
 * threshold.c. The last trial is the least r above the root, or lies between
 * the two. So w * (r - t) is a sum of two positive terms, and the total is met
 * to rounding error however much the weights differ. */
#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/lanes.h"
#include "operator/scaled.h"

typedef enum { SIMPLEX, L1_BALL, MAX_NORM } shape;

typedef struct {
  size_t n;
  const double *x, *steps;
  shape shape;
  double total;
} problem;

typedef struct {
  double at;
  double excess;      /* sum(w * max(r - at, 0)) */
  double above, tied; /* the weight with r > at, and with r = at */
  double next;        /* the least r > at */
} trial;

#define PQN_KERNEL_FILE "operator/scaled_threshold_kernels.h"
#include "linalg/each_isa.h"

/* How far the root lies below a trial that has passed it. */
static double shortfall(const problem *p, trial t) {
  return (p->total - t.excess) / (t.above + t.tied);
}

/* Returns a trial at or above the root, with no r between the two. */
static trial search(const problem *p, double *guess) {
  /* Steps are shortened by the sums' rounding error, so as not to overshoot. */
  const double margin = (4 + (double)p->n) * DBL_EPSILON;
  const double least = PQN_DISPATCH(lower_bound)(*p);
  const bool warm = guess && *guess > least;
  trial t = PQN_DISPATCH(try_at)(*p, warm ? *guess : least);
  if (warm && t.excess <= p->total) {
    t.excess -= margin * p->total;
    t = PQN_DISPATCH(try_at)(*p, pqn_max(t.at - shortfall(p, t), least));
  }
  while (t.excess > p->total) {
    const double move = ((1 - margin) * t.excess - p->total) / t.above;
    t = PQN_DISPATCH(try_at)(*p, pqn_max(t.at + move, t.next));
  }
  if (guess) *guess = t.at;
  return t;
}

static void project(const problem *p, double *guess, double *out) {
  const trial t = search(p, guess);
  PQN_DISPATCH(keep_excess)(*p, t.at, shortfall(p, t), out);
}

static bool in_simplex(size_t n, const double *x, double total) {
  for (size_t i = 0; i < n; i++)
    if (x[i] < 0 || x[i] > total) return false;
  return fabs(pqn_sum(n, x) - total) <= 4 * DBL_EPSILON * total;
}

void pqn_scaled_simplex(size_t n, const double *x, const double *steps,
                        double total, double *guess, double *out) {
  if (in_simplex(n, x, total))
    pqn_copy(n, x, out);
  else
    project(&(problem){n, x, steps, SIMPLEX, total}, guess, out);
}

void pqn_scaled_l1_ball(size_t n, const double *x, const double *steps,
                        double radius, double *guess, double *out) {
  if (pqn_sum_abs(n, x) <= (1 + 4 * DBL_EPSILON) * radius)
    pqn_copy(n, x, out);
  else
    project(&(problem){n, x, steps, L1_BALL, radius}, guess, out);
}

pqn_remainder pqn_max_remainder(size_t n, const double *x, const double *steps,
                                double lambda, double *guess) {
  const problem p = {n, x, steps, MAX_NORM, lambda};
  const trial t = search(&p, guess);
  const double level = t.at - shortfall(&p, t);
  return level > 0 ? (pqn_remainder){level, 1 / (t.above + t.tied)}
                   : (pqn_remainder){0, 0};
}
