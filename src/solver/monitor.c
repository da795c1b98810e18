/* The limits on iterations, evaluations and time that every solver obeys. */
#include <math.h>

#include "linalg/runtime.h"
#include "solver/solver.h"

pqn_status pqn_check_limits(const pqn_control *control, size_t iterations,
                            size_t evaluations) {
  pqn_poll();
  if ((double)iterations >= control->max_iter) return PQN_MAX_ITER;
  if ((double)evaluations >= control->max_eval) return PQN_MAX_EVAL;
  if (isfinite(control->deadline) && pqn_seconds() >= control->deadline)
    return PQN_MAX_TIME;
  return PQN_RUNNING;
}
