/* Accelerated proximal gradient (Beck and Teboulle 2009), with backtracking,
 * and the restarts of O'Donoghue and Candes (2015):
 *
 *   z = x + momentum * (x - previous x),   x <- prox(z - t gradient(z), t).
 *
 * z is pulled back into the set, or else the bounds, before the loss sees it.
 */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/line_search.h"
#include "solver/methods.h"

enum { MAX_HALVINGS = 60 };

typedef struct {
  double length;
  double age; /* iterations since the last restart */
} fista;

/* Evaluates z in run->spare. Returns false outside the loss's domain. */
static bool extrapolate(pqn_run *run, double momentum) {
  double *z = run->spare.x;
  pqn_add_scaled(run->n, run->now.x, momentum, run->s, z);
  if (!run->op->value) {
    run->op->prox(run->op->state, z, 1, z);
    run->monitor.progress.proxes++;
  }
  pqn_run_clamp(run, z);
  pqn_run_evaluate(run, &run->spare);
  return pqn_run_differentiate(run, &run->spare);
}

/* Does the quadratic bound at z hold at the trial? Its gradient decides where
 * rounding error hides the answer. */
static bool is_majorised(pqn_run *run, double length) {
  const pqn_point *z = &run->spare;
  pqn_point *trial = &run->trial;
  const pqn_move move = pqn_move_to(run->n, z->x, trial->x, z->gradient, NULL);
  const double room = move.squares / (2 * length), noise = pqn_noise(run);
  if (!(trial->loss - z->loss - move.slope <= room + noise) ||
      !pqn_run_differentiate(run, trial))
    return false;
  const double end_slope =
      pqn_move_to(run->n, z->x, trial->x, trial->gradient, NULL).slope;
  return room > noise || end_slope - move.slope <= 2 * room;
}

/* Returns false if momentum gives no better point. */
static bool accelerate(fista *m, pqn_run *run) {
  if (pqn_run_budget(run) != PQN_RUNNING ||
      !extrapolate(run, m->age / (m->age + 3)))
    return false;
  for (int k = 0; k < MAX_HALVINGS; k++, m->length /= 2) {
    if (pqn_run_budget(run) != PQN_RUNNING ||
        !pqn_run_prox_step(run, run->spare.x, run->spare.gradient, m->length,
                           run->trial.x))
      return false;
    pqn_run_evaluate(run, &run->trial);
    if (is_majorised(run, m->length))
      return pqn_objective(&run->trial) <=
             pqn_objective(&run->now) + pqn_noise(run);
  }
  return false;
}

static pqn_status step(void *state, pqn_run *run) {
  fista *m = state;
  const double before = m->length;
  if (m->age > 0 && accelerate(m, run)) {
    pqn_run_measure_step(run);
    /* Restart once the gradient step opposes the momentum. */
    const bool opposed =
        pqn_move_to(run->n, run->spare.x, run->trial.x, run->s, NULL).slope < 0;
    m->age = opposed ? 1 : m->age + 1;
    m->length *= pqn_is_curved(run->last) ? 1.1 : 2;
    return PQN_RUNNING;
  }
  const pqn_curve arc = {.point = pqn_gradient_arc,
                         .straight = pqn_is_straight(run->control, false)};
  m->age = 1;
  m->length = before;
  const pqn_status status = pqn_line_search(run, &arc, &m->length);
  if (pqn_is_curved(run->last)) m->length = run->last.sy / run->last.yy;
  return status;
}

pqn_stepper pqn_fista_method(const pqn_run *run) {
  fista *m = PQN_ALLOC(fista, 1);
  *m = (fista){.length = pqn_first_step(run, run->now.gradient)};
  return (pqn_stepper){step, m};
}
