/* The penalty of one group whose elements have been scaled by different
 * amounts, radius * norm(weight * x), and its dual ball. Vectors have n
 * elements, and an output may be the same array as the input. */
#ifndef PQN_OPERATOR_WEIGHTED_NORM_H
#define PQN_OPERATOR_WEIGHTED_NORM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  bool max_norm;        /* or else Euclidean */
  double radius;        /* from 0 to Inf */
  const double *weight; /* positive, or NULL for ones */
  double *scratch;      /* 2 n doubles */
} pqn_weighted_norm;

/* norm(weight * x), without the radius. */
double pqn_weighted_value(const pqn_weighted_norm *norm, const double *x);

/* The prox of `step` times the penalty. */
void pqn_weighted_prox(const pqn_weighted_norm *norm, const double *x,
                       double step, double *out);

/* The dual norm, which the dual ball bounds by the radius. */
double pqn_weighted_dual(const pqn_weighted_norm *norm, const double *u);

/* Projects u onto the dual ball. A point inside is left exactly as it is. */
void pqn_weighted_project(const pqn_weighted_norm *norm, double *u);

#endif
