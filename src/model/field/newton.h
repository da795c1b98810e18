/* The solve on one graph. */
#ifndef PQN_MODEL_FIELD_NEWTON_H
#define PQN_MODEL_FIELD_NEWTON_H

#include "model/field/space.h"

typedef struct {
  pqn_mrf_penalty *penalty;
  pqn_problem problem; /* on the penalty's space */
  bool smooth;         /* has no edge a penalty? */
  bool by_gain; /* if smooth: is `tol` for the fall that is left to gain? */
  double *x, *gradient;
} pqn_mrf_task;

/* Runs `method` as a part of the monitor's run, and returns how that part
 * ended. Newton's method takes over where it should cost less, and gives way
 * again if it stalls. `hardness` is the most iterations that `method` is known
 * to need, which the solves along a path hand on; NULL rules Newton's out. A
 * `rough` solve is short. */
pqn_status pqn_mrf_minimize(const pqn_mrf_task *task, pqn_method method,
                            double *hardness, bool rough, pqn_monitor *monitor);

#endif
