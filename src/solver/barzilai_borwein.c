/* The two step lengths of Barzilai and Borwein (1988) are s's / s'y, which is
 * long, and s'y / y'y, which is short. They agree when s is near an
 * eigenvector. Taking the long one only then, and otherwise the shortest recent
 * one, needs far fewer steps on ill-conditioned problems (Frassoldati, Zanni
 * and Zanghirati 2008; the moving threshold is from Bonettini, Zanella and
 * Zanni 2009). */
#include "solver/barzilai_borwein.h"

#include "linalg/runtime.h"

void pqn_window_push(pqn_window *window, double value) {
  window->values[window->count++ % PQN_WINDOW] = value;
}

double pqn_window_largest(const pqn_window *window, size_t span) {
  double largest = window->values[(window->count - 1) % PQN_WINDOW];
  for (size_t k = 2; k <= pqn_min_size(span, window->count); k++)
    largest =
        pqn_max(largest, window->values[(window->count - k) % PQN_WINDOW]);
  return largest;
}

double pqn_spectral_step(pqn_step_rule *rule, pqn_secant last) {
  const double longer = last.ss / last.sy, shorter = last.sy / last.yy;
  if (rule->curvatures.count == 0) rule->threshold = 0.5;
  pqn_window_push(&rule->curvatures, 1 / shorter);
  const bool aligned = shorter > rule->threshold * longer;
  rule->threshold *= aligned ? 1.1 : 0.9;
  return aligned ? longer : 1 / pqn_window_largest(&rule->curvatures, 3);
}
