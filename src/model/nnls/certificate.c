/* How far a feasible point of a least squares problem is from optimal. */
#include <float.h>
#include <math.h>

#include "linalg/vector.h"
#include "model/nnls/run.h"
#include "model/nnls/tuning.h"

/* The sum's multiplier: by least squares on the variables inside their bounds,
 * or at a vertex midway between the steepest moves up and down. */
static double multiplier(const pqn_nnls_run *run) {
  const double *share = run->system->share;
  double along = 0, squares = 0, highest = -INFINITY, lowest = INFINITY;
  for (size_t j = 0; j < run->system->p; j++) {
    if (share[j] == 0) continue;
    const double rate = run->gradient[j] / share[j];
    if (run->z[j] > run->lower[j]) highest = pqn_max(highest, rate);
    if (run->z[j] < run->upper[j]) lowest = pqn_min(lowest, rate);
    if (!pqn_nnls_is_inside(run, j)) continue;
    along += share[j] * run->gradient[j];
    squares += share[j] * share[j];
  }
  if (squares > 0) return along / squares;
  if (isinf(highest)) return isinf(lowest) ? 0 : lowest;
  return isinf(lowest) ? highest : (highest + lowest) / 2;
}

void pqn_nnls_reduce_gradient(const pqn_nnls_run *run, double *out) {
  const pqn_nnls_system *s = run->system;
  if (s->share) {
    pqn_add_scaled(s->p, run->gradient, -multiplier(run), s->share, out);
  } else {
    pqn_copy(s->p, run->gradient, out);
  }
}

/* A gradient at the level of rounding error can hide a better fit along a
 * nearly dependent column, if the residual is tiny or a violation has no clear
 * sign.
 */
pqn_nnls_outcome pqn_nnls_verdict(const pqn_nnls_run *run,
                                  const double *gradient) {
  if (!pqn_nnls_has_residual(run)) return PQN_NNLS_EXACT;
  if (run->residual_size < CLEAR_RESIDUAL * run->noise)
    return PQN_NNLS_DOUBTFUL;
  for (size_t j = 0; j < run->system->p; j++) {
    const double violation = pqn_nnls_violation(run, j, gradient[j]);
    if (!pqn_nnls_is_inside(run, j) && violation != 0 &&
        violation > -run->noise)
      return PQN_NNLS_DOUBTFUL;
  }
  return PQN_NNLS_EXACT;
}

/* The largest projected gradient in the user's coordinates. With a sum, its
 * multiplier is the one that makes this least. At an end of a range, it may
 * only push the sum inwards. */
static double largest_violation(const pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  double worst = 0, highest = -INFINITY, lowest = INFINITY;
  for (size_t j = 0; j < s->p; j++) {
    const double gradient = run->gradient[j] * s->length[j];
    if (!s->share || s->share[j] == 0) {
      worst = pqn_max(worst, pqn_nnls_violation(run, j, gradient));
      continue;
    }
    if (run->z[j] > run->lower[j]) highest = pqn_max(highest, gradient);
    if (run->z[j] < run->upper[j]) lowest = pqn_min(lowest, gradient);
  }
  if (run->end != 0) worst = pqn_max(worst, run->end > 0 ? highest : -lowest);
  return pqn_max(worst, (highest - lowest) / 2);
}

double pqn_nnls_assess(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  pqn_progress *progress = &run->monitor.progress;
  const bool lacks_constant = run->on_gram && !s->problem->gram;
  const double constant = lacks_constant ? run->y_size * run->y_size / 2 : 0;
  progress->value = (run->value + constant) * run->unit * run->unit;
  progress->optimality = INFINITY;
  if (!isfinite(run->value) || !pqn_nnls_sum_holds(run)) return 0;
  double size = 0;
  for (size_t j = 0; j < s->p; j++) {
    const double forced = run->excludes_origin ? fabs(run->z[j]) : 0;
    size = pqn_max(size, pqn_max(fabs(run->target[j]), forced) * s->length[j]);
  }
  const double worst = largest_violation(run), tol = run->monitor.control->tol;
  progress->optimality = worst == 0 ? 0 : worst / size;
  /* Rounding y blurs the gradient, and so does rounding z. The second is no
   * excuse for passing `tol`, because z may have grown without need. */
  const double longest = pqn_max_abs(s->p, s->length);
  return pqn_max(8 * DBL_EPSILON * run->size * longest / size,
                 run->loose || worst <= 16 * run->noise * longest
                     ? tol
                     : pqn_min(tol, EXACT));
}
