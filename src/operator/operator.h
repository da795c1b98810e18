/* A convex constraint set or penalty h on n variables, as the solvers see it.
 * The prox of a set's indicator is its projection, so one type serves both.
 * Constructors return one by value, with its state in scratch memory; arrays
 * that they are given must outlive it. */
#ifndef PQN_OPERATOR_OPERATOR_H
#define PQN_OPERATOR_OPERATOR_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  void *state;

  /* out = argmin over z of step * h(z) + |z - x|^2 / 2, for finite x and
   * step > 0. `out` may be the same array as x. */
  void (*prox)(void *state, const double *x, double step, double *out);

  /* The same with a step for each coordinate, all positive and finite:
   * argmin of h(z) + sum((z - x)^2 / (2 steps)). NULL if there is no such form.
   */
  void (*scaled_prox)(void *state, const double *x, const double *steps,
                      double *out);

  /* The penalty at x, leaving out any constraint. NULL for a set. */
  double (*value)(void *state, const double *x);

  /* Bounds that every result of prox() meets exactly, n of each, or both NULL.
   * The solvers never evaluate a loss outside them. */
  const double *lower, *upper;

  /* True if h is just those bounds plus sum(l1 * |x|), which is the form that
   * two-metric methods take. `l1` has n weights, or is NULL for none. */
  bool separable;
  const double *l1;
} pqn_operator;

#endif
