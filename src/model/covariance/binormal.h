/* The standard bivariate normal distribution function F(h, k), as a function of
 * Fisher's z = atanh(rho). Nothing here calls R, so it may run in a thread. */
#ifndef PQN_MODEL_COVARIANCE_BINORMAL_H
#define PQN_MODEL_COVARIANCE_BINORMAL_H

#include <stddef.h>

/* A finite point (h, k), as (h + k)^2 / 8 and (h - k)^2 / 8. */
typedef struct {
  double along, across;
} pqn_corner;

static inline pqn_corner pqn_corner_at(double h, double k) {
  return (pqn_corner){(h + k) * (h + k) / 8, (h - k) * (h - k) / 8};
}

/* A function of z, and its first two derivatives. */
typedef struct {
  double value, gradient, curvature;
} pqn_jet;

/* Takes F at each corner from z = `from` to `to`: adds the change to its value,
 * with an error of about 1e-14, and sets its derivatives. */
void pqn_binormal_move(size_t count, const pqn_corner *corners, double from,
                       double to, pqn_jet *f);

/* The probability of the rectangle from (h[0], k[0]) to (h[1], k[1]), times an
 * unknown constant that keeps it from underflow. The rectangle must lie on one
 * side of the line to which the distribution shrinks as |z| grows. */
pqn_jet pqn_binormal_remote(const double h[2], const double k[2], double z);

#endif
