/* Projected or proximal gradient: x <- prox(x - t gradient, t), where the
 * search for t starts a little beyond the last one. */
#include "linalg/runtime.h"
#include "solver/line_search.h"
#include "solver/methods.h"

static pqn_status step(void *state, pqn_run *run) {
  double *length = state;
  const pqn_curve arc = {.point = pqn_gradient_arc,
                         .straight = pqn_is_straight(run->control, false)};
  const pqn_status status = pqn_line_search(run, &arc, length);
  *length *= 2;
  return status;
}

pqn_stepper pqn_gradient_method(const pqn_run *run) {
  return (pqn_stepper){step,
                       pqn_filled(1, pqn_first_step(run, run->now.gradient))};
}
