/* The derivative of F(h, k) in rho is the density (Plackett, 1954). In Fisher's
 * z this reads
 *
 *   dF/dz = exp(-along (1 + 1/u) - across (1 + u)) / (2 pi cosh z),
 *
 * with u = exp(2 z). It is log-concave, and bounded within pi / 4 of the real
 * line, so Gauss-Legendre panels of one width are as accurate near |rho| = 1 as
 * near 0. A search for rho integrates only over each step that it takes. */
#include "model/covariance/binormal.h"

#include <math.h>

#include "linalg/runtime.h"

enum { NODES = 5 };
static const double NODE[NODES] = {0.046910077030668004, 0.23076534494715845,
                                   0.5, 0.76923465505284155, 0.953089922969332};
static const double WEIGHT[NODES] = {0.11846344252809454, 0.23931433524968324,
                                     0.28444444444444444, 0.23931433524968324,
                                     0.11846344252809454};
static const double PANEL = 0.2, PI = 3.14159265358979324;

/* What all corners share at one z. */
typedef struct {
  double u, inverse, rho, factor;
} position;

static position position_at(double z) {
  const double root = exp(z), u = root * root;
  return (position){u, 1 / u, (u - 1) / (u + 1), root / (PI * (u + 1))};
}

static double exponent(pqn_corner c, position at) {
  return c.along * (1 + at.inverse) + c.across * (1 + at.u);
}

/* The derivative of log(dF/dz). */
static double growth(pqn_corner c, position at) {
  return 2 * (c.along * at.inverse - c.across * at.u) - at.rho;
}

void pqn_binormal_move(size_t count, const pqn_corner *corners, double from,
                       double to, pqn_jet *f) {
  const int panels = (int)ceil(fabs(to - from) / PANEL);
  for (int panel = 0; panel < panels; panel++) {
    const double width = (to - from) / panels;
    for (int node = 0; node < NODES; node++) {
      const position at = position_at(from + (panel + NODE[node]) * width);
      const double weight = width * WEIGHT[node] * at.factor;
      for (size_t c = 0; c < count; c++)
        f[c].value += weight * exp(-exponent(corners[c], at));
    }
  }
  const position at = position_at(to);
  for (size_t c = 0; c < count; c++) {
    f[c].gradient = at.factor * exp(-exponent(corners[c], at));
    f[c].curvature = f[c].gradient * growth(corners[c], at);
  }
}

/* The integral of dF/dz from z >= 0 to infinity, times exp(shift). The panels
 * narrow as the integrand steepens, which keeps the relative error small. */
static double tail(pqn_corner c, double z, double shift) {
  double sum = 0, last;
  do {
    const double width = pqn_min(PANEL, 1 / fabs(growth(c, position_at(z))));
    last = 0;
    for (int node = 0; node < NODES; node++) {
      const position at = position_at(z + NODE[node] * width);
      last += width * WEIGHT[node] * at.factor * exp(shift - exponent(c, at));
    }
    sum += last;
    z += width;
  } while (last > 1e-13 * sum);
  return sum;
}

/* The rectangle has no probability in the limit, so what it has at z is all
 * that it loses from there on. */
pqn_jet pqn_binormal_remote(const double h[2], const double k[2], double z) {
  const double side = z < 0 ? -1 : 1;
  const position at = position_at(fabs(z));
  pqn_corner corners[4];
  double signs[4], shift = INFINITY;
  size_t count = 0;
  for (int i = 0; i < 2; i++) {
    for (int j = 0; j < 2; j++) {
      if (isinf(h[i]) || isinf(k[j])) continue;
      corners[count] = pqn_corner_at(h[i], side * k[j]);
      shift = pqn_min(shift, exponent(corners[count], at));
      signs[count++] = i == j ? side : -side;
    }
  }
  pqn_jet p = {0, 0, 0};
  for (size_t c = 0; c < count; c++) {
    const double gradient =
        signs[c] * at.factor * exp(shift - exponent(corners[c], at));
    p.value -= signs[c] * tail(corners[c], fabs(z), shift);
    p.gradient += side * gradient;
    p.curvature += gradient * growth(corners[c], at);
  }
  return p;
}
