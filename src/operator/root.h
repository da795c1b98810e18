/* The root of a continuous, non-increasing function of one multiplier. */
#ifndef PQN_OPERATOR_ROOT_H
#define PQN_OPERATOR_ROOT_H

#include <stdbool.h>

typedef struct {
  double value;
  double rate;      /* minus the derivative, or 0 if that is not known */
  double tolerance; /* the rounding error in `value` */
} pqn_probe;

typedef struct {
  pqn_probe (*probe)(void *state, double t);
  void *state;
  double stride; /* the first step's length if there is no rate; positive */
  double limit;  /* the largest |t| to try */
} pqn_root_problem;

/* Searches from t = 0, where the function is `*at`. Stops once the value is
 * within its tolerance or t can be refined no further, and returns false if it
 * reached the limit instead. The last probe was at `*root`, and gave `*at`. */
bool pqn_find_root(const pqn_root_problem *problem, pqn_probe *at,
                   double *root);

#endif
