/* Newton or secant steps, which are exact on a linear piece. They are
 * safeguarded by growing strides until the root is bracketed, and by bisection
 * after that. */
#include "operator/root.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"

/* After this many steps in a row that do not halve the value, a safeguard takes
 * over. Bisection is sure to gain, so it comes sooner than a longer stride. */
enum { SLOW_IN_BRACKET = 2, SLOW_UNBRACKETED = 3 };

/* A bracket whose ends are in a larger ratio spans orders of magnitude. */
static const double WIDE_BRACKET = 16;

/* A nearly flat secant would throw the search too far, so it may go only this
 * many strides. */
static const double LONGEST_SECANT = 64;

/* A wide bracket is split on the log scale. One that
 * keeps starting at zero is cut ever closer to it. */
static double bisect(double near, double far, int splits) {
  if (near == 0 && splits > 2)
    return pqn_max(ldexp(far, 1 - splits), pqn_min(far / 2, DBL_MIN));
  return near > 0 && far > WIDE_BRACKET * near ? sqrt(near) * sqrt(far)
                                               : near + (far - near) / 2;
}

bool pqn_find_root(const pqn_root_problem *problem, pqn_probe *at,
                   double *root) {
  /* The search runs over u = side * t >= 0, where the function starts out
   * positive. */
  const double side = at->value > 0 ? 1 : -1;
  double u = 0, near = 0, far = INFINITY, secant = 0, growth = 2;
  int slow = 0; /* successive steps that did not halve the value */
  int splits = 0;
  *root = 0;
  while (fabs(at->value) > at->tolerance) {
    const double value = side * at->value;
    const double rate = at->rate > 0 ? at->rate : secant;
    *(value > 0 ? &near : &far) = u;
    double next = rate > 0 ? u + value / rate : -1;
    if (next == u && at->rate > 0) break;
    if (isinf(far)) {
      if (u >= problem->limit) return false;
      if (!(next > u) || slow >= SLOW_UNBRACKETED) {
        next = pqn_max(next, pqn_max(problem->stride, growth * u));
        growth *= 2;
      }
      if (at->rate <= 0 && u > 0)
        next = pqn_min(next, LONGEST_SECANT * growth * u);
      next = pqn_min(next, problem->limit);
    } else if (!(next > near && next < far) || slow >= SLOW_IN_BRACKET) {
      next = bisect(near, far, splits++);
      if (!(next > near && next < far)) break;
    }
    *root = side * next;
    *at = problem->probe(problem->state, *root);
    secant = (value - side * at->value) / (next - u);
    slow = fabs(at->value) > fabs(value) / 2 ? slow + 1 : 0;
    u = next;
  }
  return true;
}
