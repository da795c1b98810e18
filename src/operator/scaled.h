/* The prox of one norm, ball, simplex or cone in a diagonal metric: the argmin
 * of h(z) + sum((z - x)^2 / (2 steps)). Each is a search for one multiplier
 * that needs no memory and calls no R. `out` may be the same array as x.
 *
 * `guess` is NULL, or carries the multiplier from one call to the next. Any
 * finite value will do at first. */
#ifndef PQN_OPERATOR_SCALED_H
#define PQN_OPERATOR_SCALED_H

#include <stddef.h>

/* The norm that is left by the prox of lambda times that norm. */
typedef struct {
  double norm;
  double rate; /* how fast it falls as lambda rises; 0 once it is zero */
} pqn_remainder;

/* The prox of h + ridge |z|^2 / 2 is that of h, at the point and with the steps
 * that this stores. */
static inline void pqn_damp(size_t n, double ridge, const double *x,
                            const double *steps, double *point,
                            double *damped) {
  for (size_t i = 0; i < n; i++) {
    const double factor = 1 / (1 + ridge * steps[i]);
    point[i] = factor * x[i];
    damped[i] = factor * steps[i];
  }
}

/* In scaled_threshold.c. */

void pqn_scaled_simplex(size_t n, const double *x, const double *steps,
                        double total, double *guess, double *out);
void pqn_scaled_l1_ball(size_t n, const double *x, const double *steps,
                        double radius, double *guess, double *out);
/* For the maximum norm. The prox clips x at the remainder. */
pqn_remainder pqn_max_remainder(size_t n, const double *x, const double *steps,
                                double lambda, double *guess);

/* In secular.c. */

void pqn_scaled_l2_ball(size_t n, const double *x, const double *steps,
                        double radius, double *guess, double *out);
/* The last of n >= 1 elements is at least the norm of the others. */
void pqn_scaled_cone(size_t n, const double *x, const double *steps,
                     double *out);
/* For the Euclidean norm: the remainder, and the prox that leaves it. */
pqn_remainder pqn_l2_remainder(size_t n, const double *x, const double *steps,
                               double lambda, double *guess);
void pqn_l2_shorten(size_t n, const double *x, const double *steps,
                    double lambda, double remainder, double *out);

#endif
