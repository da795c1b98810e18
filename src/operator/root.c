/* Newton or secant steps, which are exact on a linear piece. They are
 * safeguarded by growing strides until the root is bracketed, and by bisection
 * after that. */
#include "operator/root.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"

/* A bracket that spans orders of magnitude is split on the log scale. One that
 * keeps starting at zero is cut ever closer to it. */
static double middle(double near, double far, int splits) {
  if (near == 0 && splits > 2)
    return pqn_max(ldexp(far, 1 - splits), pqn_min(far / 2, DBL_MIN));
  return near > 0 && far > 16 * near ? sqrt(near) * sqrt(far)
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
      if (!(next > u) || slow >= 3) {
        next = pqn_max(next, pqn_max(problem->stride, growth * u));
        growth *= 2;
      }
      /* A nearly flat secant would throw the search too far. */
      if (at->rate <= 0 && u > 0) next = pqn_min(next, 64 * growth * u);
      next = pqn_min(next, problem->limit);
    } else if (!(next > near && next < far) || slow >= 2) {
      next = middle(near, far, splits++);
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
