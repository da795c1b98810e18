/* Two-metric projected Newton (Bertsekas, 1982; Schmidt, Kim and Sra, 2011,
 * section 11.3) with truncated conjugate gradients.
 *
 * Variables that the gradient holds against a bound stay there. The others take
 * a Newton step, which is projected. When columns are correlated, projection
 * can undo all that the step gained, so before the step is shortened it is
 * solved again without the variables that were cut off. */
#include "model/nnls/newton.h"

#include <math.h>

#include "linalg/linear_system.h"
#include "linalg/vector.h"
#include "model/nnls/tuning.h"

/* How a search for a better point ended. */
typedef enum { WHOLE_STEP, CUT_STEP, NO_STEP, HALTED } search;

pqn_nnls_newton pqn_nnls_new_newton(size_t p) {
  return (pqn_nnls_newton){.free = PQN_ALLOC(int, p),
                           .inner = PQN_ALLOC(int, p),
                           .slope = PQN_ALLOC(double, p),
                           .trial = PQN_ALLOC(double, p),
                           .trial_slope = PQN_ALLOC(double, p),
                           .direction = PQN_ALLOC(double, p),
                           .step = PQN_ALLOC(double, p),
                           .work = PQN_ALLOC(double, 3 * p),
                           .normal = PQN_ALLOC(double, p)};
}

/* Lists the free variables. Returns the worst violation, and counts the
 * variables that leave a bound. */
static double choose_free(pqn_nnls_newton *newton, const pqn_nnls_run *run,
                          size_t *released) {
  const pqn_nnls_system *s = run->system;
  pqn_nnls_slopes(run, newton->slope);
  double worst = 0;
  newton->free_size = *released = 0;
  for (size_t j = 0; j < s->p; j++) {
    const double violation = pqn_nnls_violation(run, j, newton->slope[j]);
    const bool inside = pqn_nnls_is_inside(run, j);
    worst = pqn_max(worst, violation);
    if (!inside && !(violation > run->noise)) continue;
    newton->free[newton->free_size++] = (int)j;
    *released += !inside;
  }
  return worst;
}

static void set_normal(pqn_nnls_newton *newton, const double *share) {
  const size_t k = newton->inner_size;
  for (size_t i = 0; i < k; i++) newton->normal[i] = share[newton->inner[i]];
  const double length = pqn_norm(k, newton->normal);
  if (length > 0) pqn_scale(k, 1 / length, newton->normal, newton->normal);
}

/* The squared distance from the trial point plus `step` to the box. Half of it
 * is about what projection will add to the objective. */
static double overshoot(const pqn_nnls_newton *newton,
                        const pqn_nnls_run *run) {
  double squares = 0;
  for (size_t i = 0; i < newton->inner_size; i++) {
    const int j = newton->inner[i];
    const double z = newton->trial[j] + newton->step[i];
    const double beyond = z - pqn_clip(z, run->lower[j], run->upper[j]);
    squares += beyond * beyond;
  }
  return squares;
}

typedef struct {
  const pqn_nnls_newton *newton;
  pqn_nnls_run *run;
} inner_face;

static void inner_times(void *state, const double *v, double *out) {
  const inner_face *face = state;
  const int *inner = face->newton->inner;
  const size_t k = face->newton->inner_size;
  pqn_nnls_hessian(face->run, inner, k, inner, k, v, out);
}

/* Solves for `step` on the inner variables, from minus their slope in `work`,
 * until the residual's norm is `goal`, or projection would undo much of the
 * gain. Returns false on a halt. */
static bool find_step(pqn_nnls_newton *newton, pqn_nnls_run *run, double goal) {
  const size_t k = newton->inner_size, given = run->monitor.control->inner_iter;
  const double *share = run->system->share;
  if (share) set_normal(newton, share);
  const pqn_linear_system system = {k, &(inner_face){newton, run}, inner_times,
                                    PQN_FLAT,
                                    .normal = share ? newton->normal : NULL};
  pqn_conjugate cg =
      pqn_start_conjugate(&system, newton->work, newton->step, newton->work);
  double gain = 0;
  while (cg.steps < (given ? given : DEFAULT_INNER_ITER) &&
         cg.squares > goal * goal) {
    if (!pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, k))) return false;
    if (!pqn_conjugate_step(&cg) || run->work > newton->budget ||
        pqn_max_abs(k, cg.residual) < run->noise / 4)
      break;
    gain += cg.length * cg.energy;
    if (cg.steps % 4 == 0 && overshoot(newton, run) > MOST_UNDONE * gain) break;
  }
  return true;
}

/* Is the trial point enough of an improvement? The change in the objective
 * comes from the two slopes, since a difference of values would lose it to
 * rounding long before the end. */
static bool improves(pqn_nnls_newton *newton, pqn_nnls_run *run) {
  const size_t k = newton->free_size;
  double *move = newton->work, *product = move + k, linear = 0;
  for (size_t i = 0; i < k; i++)
    move[i] = newton->trial[newton->free[i]] - run->z[newton->free[i]];
  pqn_nnls_hessian(run, newton->free, k, newton->free, k, move, product);
  for (size_t i = 0; i < k; i++) {
    const double slope = newton->slope[newton->free[i]];
    linear += slope * move[i];
    newton->trial_slope[i] = slope + product[i];
  }
  const double change = linear + pqn_dot(k, move, product) / 2;
  return linear < 0 && change <= ARMIJO * linear;
}

/* Adds `step` to the trial point and projects it. Returns true if it was
 * feasible as it stood. */
static bool move_trial(pqn_nnls_newton *newton, pqn_nnls_run *run) {
  bool feasible = true;
  for (size_t i = 0; i < newton->inner_size; i++) {
    const int j = newton->inner[i];
    newton->trial[j] += newton->step[i];
    feasible = feasible && newton->trial[j] >= run->lower[j] &&
               newton->trial[j] <= run->upper[j];
  }
  pqn_nnls_project(run, newton->inner, newton->inner_size, newton->trial);
  return feasible;
}

/* Projected Newton steps on ever fewer variables, until one improves on z. */
static search newton_rounds(pqn_nnls_newton *newton, pqn_nnls_run *run,
                            double forcing) {
  const size_t k = newton->free_size;
  pqn_copy(run->system->p, run->z, newton->trial);
  for (size_t i = 0; i < k; i++)
    newton->trial_slope[i] = newton->slope[newton->free[i]];
  const double goal = forcing * pqn_norm(k, newton->trial_slope);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    newton->inner_size = 0;
    for (size_t i = 0; i < k; i++) {
      const int j = newton->free[i];
      const double z = newton->trial[j];
      if (round > 0 && (z <= run->lower[j] || z >= run->upper[j])) continue;
      newton->work[newton->inner_size] = -newton->trial_slope[i];
      newton->inner[newton->inner_size++] = j;
    }
    if (!find_step(newton, run, goal)) return HALTED;
    if (round == 0) pqn_copy(k, newton->step, newton->direction);
    const bool whole = move_trial(newton, run);
    if (!pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, k))) return HALTED;
    if (improves(newton, run)) return whole ? WHOLE_STEP : CUT_STEP;
    if (whole || run->work > newton->budget) break;
  }
  return NO_STEP;
}

/* Backtracks along the projection of z + length * direction. */
static search backtrack(pqn_nnls_newton *newton, pqn_nnls_run *run,
                        double length, int cuts) {
  const size_t k = newton->free_size;
  for (int cut = 0; cut < cuts; cut++) {
    for (size_t i = 0; i < k; i++)
      newton->trial[newton->free[i]] =
          run->z[newton->free[i]] + length * newton->direction[i];
    pqn_nnls_project(run, newton->free, k, newton->trial);
    if (!pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, k))) return HALTED;
    if (improves(newton, run)) return CUT_STEP;
    length /= 3;
  }
  return NO_STEP;
}

/* Sets `trial` to a better point. The projected gradient, tried last, finds one
 * unless z is optimal. */
static search find_better(pqn_nnls_newton *newton, pqn_nnls_run *run,
                          double forcing) {
  search found = newton_rounds(newton, run, forcing);
  if (found != NO_STEP || run->work > newton->budget) return found;
  found = backtrack(newton, run, 0.5, MOST_ROUNDS);
  if (found != NO_STEP) return found;
  for (size_t i = 0; i < newton->free_size; i++)
    newton->direction[i] = -newton->slope[newton->free[i]];
  return backtrack(newton, run, 1, MOST_CUTS);
}

pqn_nnls_outcome pqn_nnls_newton_solve(pqn_nnls_newton *newton,
                                       pqn_nnls_run *run, double allowance) {
  const size_t p = run->system->p;
  double forcing = LOOSE, milestone = INFINITY, previous = INFINITY;
  search found = NO_STEP;
  pqn_nnls_evaluate(run);
  for (;;) {
    if (pqn_nnls_may_stop(run)) return PQN_NNLS_EXACT;
    size_t released = 0;
    const double worst = choose_free(newton, run, &released);
    const bool near = worst <= NEAR_NOISE * run->noise;
    if (worst <= run->noise || (near && worst > previous / 2))
      return pqn_nnls_verdict(run, newton->slope);
    previous = worst;
    if (worst < milestone) {
      milestone = worst / 10;
      newton->budget = run->work + allowance;
    }
    if (run->work > newton->budget ||
        run->monitor.progress.iterations >= MOST_STEPS)
      return PQN_NNLS_GAVE_UP;
    if (!pqn_monitor_check_iterations(&run->monitor) ||
        !pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, p)))
      return PQN_NNLS_HALTED;
    /* Once the face has settled, restarts would only slow the solve down. */
    const bool settled = found == WHOLE_STEP && released == 0;
    forcing = settled ? pqn_max(forcing * forcing, TIGHT) : LOOSE;
    found = find_better(newton, run, forcing);
    if (found == HALTED) return PQN_NNLS_HALTED;
    if (found == NO_STEP)
      return near ? pqn_nnls_verdict(run, newton->slope) : PQN_NNLS_GAVE_UP;
    pqn_copy(p, newton->trial, run->z);
    pqn_nnls_evaluate(run);
    run->monitor.progress.iterations++;
    if (!pqn_nnls_report(run)) return PQN_NNLS_HALTED;
  }
}
