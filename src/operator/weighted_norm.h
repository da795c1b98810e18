/* The penalty of one block, radius * norm(weight * k), and its dual ball.
 * Vectors have n elements, and an output may be the same array as the input. */
#ifndef PQN_OPERATOR_WEIGHTED_NORM_H
#define PQN_OPERATOR_WEIGHTED_NORM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n;
  bool max_norm;        /* or else Euclidean */
  double radius;        /* from 0 to Inf */
  const double *weight; /* positive, or NULL for ones */
  double *scratch;
} pqn_ggm_ball;

double pqn_ggm_ball_penalty(const pqn_ggm_ball *ball, const double *k);

/* The norm of u that the ball bounds by its radius. */
double pqn_ggm_ball_norm(const pqn_ggm_ball *ball, const double *u);

/* Projects u onto the ball. A point inside is left exactly as it is. */
void pqn_ggm_ball_project(const pqn_ggm_ball *ball, double *u);

/* The prox of step times the penalty. */
void pqn_ggm_ball_shrink(const pqn_ggm_ball *ball, const double *k, double step,
                         double *out);

#endif
