/* Barzilai-Borwein step lengths, and the recent values that a non-monotone
 * search compares with. Zero-initialise both structs. */
#ifndef PQN_SOLVER_BARZILAI_BORWEIN_H
#define PQN_SOLVER_BARZILAI_BORWEIN_H

#include "solver/fused.h"

enum { PQN_WINDOW = 10 };

/* The last PQN_WINDOW numbers of a sequence. */
typedef struct {
  double values[PQN_WINDOW];
  size_t count;
} pqn_window;

void pqn_window_push(pqn_window *window, double value);

/* The largest of the last `span` numbers. There must be one. */
double pqn_window_largest(const pqn_window *window, size_t span);

typedef struct {
  pqn_window curvatures;
  double threshold;
} pqn_step_rule;

/* The next step length, after a step of positive curvature. */
double pqn_spectral_step(pqn_step_rule *rule, pqn_secant last);

#endif
