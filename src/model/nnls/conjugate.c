/* Conjugate gradients that projects every step, and goes on when the face
 * changes. In an image, thousands of variables meet and leave their bounds, a
 * few at a time. A method that starts afresh on each face then forgets the flat
 * directions that it took hundreds of products to find.
 *
 * The direction is minus the projected gradient g, plus the multiple
 * g'Hs / s'Hs of the last step s (Hestenes and Stiefel, 1952), where H = A'A.
 * Once the face has settled it starts afresh, and so becomes the linear method,
 * whose convergence speeds up as it goes. That of linear_system.h
 * cannot serve, since it has no place for a projection between its product and
 * its update. */
#include "model/nnls/conjugate.h"

#include <math.h>

#include "linalg/vector.h"
#include "model/nnls/tuning.h"
#include "solver/backtrack.h"

pqn_nnls_conjugate pqn_nnls_new_conjugate(size_t p) {
  return (pqn_nnls_conjugate){.member = PQN_ALLOC(int, p),
                              .reduced = PQN_ALLOC(double, p),
                              .trial = PQN_ALLOC(double, p),
                              .last = PQN_ALLOC(double, p),
                              .change = PQN_ALLOC(double, p),
                              .direction = PQN_ALLOC(double, p),
                              .move = PQN_ALLOC(double, p),
                              .product = PQN_ALLOC(double, p)};
}

/* Leaves out the variables that the gradient holds against a bound. Returns the
 * worst violation. */
static double choose_members(pqn_nnls_conjugate *cg, const pqn_nnls_run *run) {
  const size_t p = run->system->p;
  pqn_nnls_reduce_gradient(run, cg->reduced);
  double worst = 0;
  cg->size = 0;
  for (size_t j = 0; j < p; j++) {
    const double violation = pqn_nnls_violation(run, j, cg->reduced[j]);
    worst = pqn_max(worst, violation);
    if (violation >= 0) {
      cg->member[cg->size++] = (int)j;
    } else {
      cg->last[j] = cg->change[j] = 0;
    }
  }
  return worst;
}

/* Lets the variables inside their bounds undo the direction's change in the
 * sum. Their gradient is at right angles to that, so its descent is the same.
 */
static void keep_sum(pqn_nnls_conjugate *cg, const pqn_nnls_run *run) {
  const double *share = run->system->share;
  double along = 0, squares = 0;
  for (size_t i = 0; i < cg->size; i++) {
    const size_t j = (size_t)cg->member[i];
    along += share[j] * cg->direction[i];
    if (pqn_nnls_is_inside(run, j)) squares += share[j] * share[j];
  }
  for (size_t i = 0; squares > 0 && i < cg->size; i++) {
    const size_t j = (size_t)cg->member[i];
    if (pqn_nnls_is_inside(run, j))
      cg->direction[i] -= along / squares * share[j];
  }
}

/* Sets the direction, and returns the directional derivative. */
static double choose_direction(pqn_nnls_conjugate *cg,
                               const pqn_nnls_run *run) {
  double overlap = 0, descent = 0;
  for (size_t i = 0; i < cg->size; i++) {
    const size_t j = (size_t)cg->member[i];
    const double gradient = cg->reduced[j];
    cg->direction[i] = pqn_nnls_violation(run, j, gradient) > 0 ? -gradient : 0;
    overlap -= cg->direction[i] * cg->change[j];
  }
  const double momentum =
      cg->curvature > 0 ? pqn_max(overlap / cg->curvature, 0) : 0;
  for (size_t i = 0; i < cg->size; i++) {
    const size_t j = (size_t)cg->member[i];
    if (pqn_nnls_is_inside(run, j)) cg->direction[i] += momentum * cg->last[j];
    descent += cg->reduced[j] * cg->direction[i];
  }
  if (run->system->share) keep_sum(cg, run);
  return descent;
}

/* A vector's image is its product with A, or on the Gram matrix with A'A. */

static size_t image_size(const pqn_nnls_run *run) {
  return run->on_gram ? run->system->p : run->system->rows;
}

static void add_image(const pqn_nnls_conjugate *cg, pqn_nnls_run *run,
                      const double *v, double *image) {
  if (run->on_gram) {
    pqn_nnls_gram_add(run->system, cg->member, cg->size, v, image,
                      run->threads);
  } else {
    pqn_nnls_add(run->system, cg->member, cg->size, 1, v, image, run->scratch,
                 run->threads);
  }
}

static double curvature_along(const pqn_nnls_conjugate *cg,
                              const pqn_nnls_run *run, const double *v,
                              const double *image) {
  if (!run->on_gram) return pqn_dot(run->system->rows, image, image);
  double sum = 0;
  for (size_t i = 0; i < cg->size; i++) sum += v[i] * image[cg->member[i]];
  return sum;
}

typedef struct {
  pqn_nnls_conjugate *cg;
  pqn_nnls_run *run;
} search;

/* Projects z + length * direction, whose image is the run's. The image of the
 * move goes to the run's residual, and costs only the columns that projection
 * changed. Is the trial point enough of an improvement? */
static bool try_length(void *state, double length) {
  pqn_nnls_conjugate *cg = ((search *)state)->cg;
  pqn_nnls_run *run = ((search *)state)->run;
  double *correction = cg->product, linear = 0;
  for (size_t i = 0; i < cg->size; i++) {
    const int j = cg->member[i];
    cg->move[i] = length * cg->direction[i];
    correction[i] = cg->trial[j] = run->z[j] + cg->move[i];
  }
  pqn_nnls_project(run, cg->member, cg->size, cg->trial);
  for (size_t i = 0; i < cg->size; i++) {
    const int j = cg->member[i];
    correction[i] = cg->trial[j] - correction[i];
    cg->move[i] += correction[i];
    linear += cg->reduced[j] * cg->move[i];
  }
  pqn_scale(image_size(run), length, run->image, run->residual);
  add_image(cg, run, correction, run->residual);
  cg->curvature = curvature_along(cg, run, cg->move, run->residual);
  return linear < 0 && linear + cg->curvature / 2 <= PQN_SUFFICIENT * linear;
}

/* Moves to the trial point, and updates the members' gradient. */
static void accept(pqn_nnls_conjugate *cg, pqn_nnls_run *run) {
  bool changed = false;
  if (!run->on_gram)
    pqn_nnls_cross(run->system, cg->member, cg->size, 1, run->residual,
                   cg->product, run->threads);
  for (size_t i = 0; i < cg->size; i++) {
    const int j = cg->member[i];
    const bool was_inside = pqn_nnls_is_inside(run, (size_t)j);
    run->z[j] = cg->trial[j];
    changed |= was_inside != pqn_nnls_is_inside(run, (size_t)j);
    cg->last[j] = cg->move[i];
    cg->change[j] = run->on_gram ? run->residual[j] : cg->product[i];
    run->gradient[j] += cg->change[j];
  }
  cg->steady = changed ? 0 : cg->steady + 1;
  if (cg->steady == STEPS_PER_GRADIENT) cg->curvature = 0;
  pqn_nnls_reduce_gradient(run, cg->reduced);
}

/* Returns false, and forgets the last step, if it finds no better point. */
static bool take_step(pqn_nnls_conjugate *cg, pqn_nnls_run *run) {
  const double descent = choose_direction(cg, run);
  run->evaluated = false;
  pqn_fill(image_size(run), 0, run->image);
  add_image(cg, run, cg->direction, run->image);
  const double length =
      -descent / curvature_along(cg, run, cg->direction, run->image);
  if (length > 0 && isfinite(length) &&
      pqn_backtrack(try_length, &(search){cg, run}, length,
                    length * DBL_EPSILON) > 0) {
    accept(cg, run);
    return true;
  }
  cg->curvature = 0;
  return false;
}

/* The steps between two full gradients. Returns how many it took. */
static size_t take_steps(pqn_nnls_conjugate *cg, pqn_nnls_run *run) {
  size_t taken = 0;
  while (taken < STEPS_PER_GRADIENT &&
         pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, cg->size))) {
    const bool fresh = cg->curvature == 0;
    if (take_step(cg, run)) {
      taken++;
    } else if (fresh) {
      break;
    }
  }
  return taken;
}

/* At an evaluated point, which ends the iteration. */
static pqn_nnls_outcome give_up(pqn_nnls_run *run) {
  return pqn_nnls_report(run) ? PQN_NNLS_GAVE_UP : PQN_NNLS_HALTED;
}

pqn_nnls_outcome pqn_nnls_conjugate_solve(pqn_nnls_conjugate *cg,
                                          pqn_nnls_run *run, double allowance) {
  const size_t p = run->system->p;
  pqn_monitor *monitor = &run->monitor;
  /* An iteration grows with the problem, so that one limit suits all sizes. */
  const size_t round = (size_t)sqrt((double)p);
  double milestone = INFINITY, budget = INFINITY;
  pqn_fill(p, 0, cg->last);
  pqn_fill(p, 0, cg->change);
  pqn_copy(p, run->z, cg->trial);
  cg->curvature = 0;
  cg->steady = STEPS_PER_GRADIENT;
  pqn_record_route(monitor->control->routes, "projected_cg");
  for (size_t steps = 0;;) {
    pqn_nnls_evaluate(run);
    if (steps >= round) steps = 0;
    if (steps == 0 && !pqn_nnls_report(run)) return PQN_NNLS_HALTED;
    if (pqn_nnls_may_stop(run)) return PQN_NNLS_EXACT;
    const double worst = choose_members(cg, run);
    const bool near = worst <= NEAR_NOISE * run->noise;
    if (worst <= run->noise || (near && pqn_nnls_is_certified(run)))
      return pqn_nnls_verdict(run, cg->reduced);
    if (worst < milestone) {
      milestone = worst / 10;
      budget = run->work + allowance;
    }
    if (run->work > budget ||
        (isfinite(allowance) && monitor->progress.iterations >= MOST_STEPS))
      return give_up(run);
    if ((steps == 0 && !pqn_monitor_check_iterations(monitor)) ||
        !pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, p)))
      return PQN_NNLS_HALTED;
    monitor->progress.iterations += steps == 0;
    const size_t taken = take_steps(cg, run);
    if (!pqn_monitor_running(monitor) || pqn_monitor_must_leave(monitor))
      return PQN_NNLS_HALTED;
    if (taken == 0) {
      pqn_nnls_evaluate(run);
      return give_up(run);
    }
    steps += taken;
  }
}
