/* Spectral projected gradient (Birgin, Martinez and Raydan 2000): a gradient
 * step of Barzilai-Borwein length, accepted if it improves on the worst of the
 * last ten values. With a penalty the search follows the arc, which keeps its
 * zeros exact. */
#include "linalg/runtime.h"
#include "solver/barzilai_borwein.h"
#include "solver/line_search.h"
#include "solver/methods.h"

typedef struct {
  pqn_step_rule rule;
  pqn_window values;
  double length;
} spg;

static pqn_status step(void *state, pqn_run *run) {
  spg *m = state;
  const double value = pqn_objective(&run->now);
  pqn_window_push(&m->values, value);
  const pqn_curve arc = {
      .point = pqn_gradient_arc,
      .straight = pqn_is_straight(run->control, run->op->value == NULL),
      .slack = pqn_window_largest(&m->values, PQN_WINDOW) - value,
  };
  const pqn_status status = pqn_line_search(run, &arc, &m->length);
  m->length = pqn_is_curved(run->last) ? pqn_spectral_step(&m->rule, run->last)
                                       : 4 * m->length;
  return status;
}

pqn_stepper pqn_spg_method(const pqn_run *run) {
  spg *m = PQN_ALLOC(spg, 1);
  *m = (spg){.length = pqn_first_step(run, run->now.gradient)};
  return (pqn_stepper){step, m};
}
