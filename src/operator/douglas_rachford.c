/* Douglas-Rachford splitting (Lions and Mercier, 1979):
 *
 *   p = prox_first(u),  q = prox_second(2 p - u),  u <- u + relax (q - p).
 *
 * The step balances how far the primal and the dual point have lately moved, as
 * in Applegate and others (2021), so it follows the scale of the problem. It is
 * reviewed ever more rarely, since a change may cost a factorisation. */
#include "operator/douglas_rachford.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* The step is reviewed after this many iterations, or after this fraction of
 * those so far if that is more. */
enum { REVIEW_INTERVAL = 10, REVIEW_FRACTION = 8 };

/* A change of step discards the acceleration's history, so it waits until one
 * point has moved IMBALANCE times as far as the other. One point may not have
 * moved at all, so one change is limited to a factor of LARGEST_CHANGE, and all
 * of them to STEP_RANGE, past which one of u's two terms would round away. */
static const double IMBALANCE = 4, LARGEST_CHANGE = 16, STEP_RANGE = 1e15;

/* The test for disjoint domains goes this many residuals away. A prox of so
 * distant a point has few digits left, so the residual must be LEAST_RESIDUAL
 * of the iterates. */
static const double RAY_LENGTH = 1e12, LEAST_RESIDUAL = 1e-5;

pqn_dr pqn_dr_new(pqn_operator first, pqn_operator second, double relax) {
  pqn_dr dr = {.first = first,
               .second = second,
               .n = first.n,
               .relax = relax,
               .anderson = pqn_anderson_new(first.n)};
  double **arrays[] = {&dr.u,
                       &dr.p,
                       &dr.q,
                       &dr.residual,
                       &dr.old_p,
                       &dr.old_dual,
                       &dr.old_residual,
                       &dr.work,
                       &dr.more_work};
  for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++)
    *arrays[k] = PQN_ALLOC(double, dr.n);
  return dr;
}

static void evaluate(pqn_dr *dr) {
  const size_t n = dr->n;
  dr->first.prox(dr->first.state, dr->u, dr->step, dr->p);
  pqn_add_scaled(n, dr->p, -1, dr->u, dr->q);
  pqn_add_scaled(n, dr->q, 1, dr->p, dr->q);
  if (!pqn_all_finite(n, dr->q))
    pqn_fail("The splitting iteration overflowed. The problem may be unbounded "
             "below, or may need rescaling.");
  dr->second.prox(dr->second.state, dr->q, dr->step, dr->q);
  pqn_add_scaled(n, dr->q, -1, dr->p, dr->residual);
  dr->distance = pqn_norm(n, dr->residual);
}

/* Replaces `old` with `now`, and returns the distance between them. */
static double replace(size_t n, double *old, const double *now) {
  pqn_add_scaled(n, old, -1, now, old);
  const double distance = pqn_norm(n, old);
  pqn_copy(n, now, old);
  return distance;
}

static void store_dual(const pqn_dr *dr, double *dual) {
  pqn_add_scaled(dr->n, dr->u, -1, dr->p, dual);
  pqn_scale(dr->n, 1 / dr->step, dual, dual);
}

void pqn_dr_start(pqn_dr *dr, double step) {
  dr->step = dr->first_step = step;
  dr->iterations = 0;
  dr->next_review = REVIEW_INTERVAL;
  dr->drift = INFINITY;
  pqn_anderson_reset(dr->anderson);
  evaluate(dr);
  pqn_copy(dr->n, dr->p, dr->old_p);
  pqn_copy(dr->n, dr->residual, dr->old_residual);
  store_dual(dr, dr->old_dual);
}

/* Returns true if it changed the step, and u to match. */
static bool review_step(pqn_dr *dr) {
  const size_t n = dr->n;
  dr->next_review =
      dr->iterations +
      pqn_max_size(REVIEW_INTERVAL, dr->iterations / REVIEW_FRACTION);
  dr->drift = replace(n, dr->old_residual, dr->residual) / dr->distance;
  store_dual(dr, dr->work);
  const double primal = replace(n, dr->old_p, dr->p);
  const double dual = dr->step * replace(n, dr->old_dual, dr->work);
  if (!(primal > IMBALANCE * dual || dual > IMBALANCE * primal)) return false;
  const double step =
      pqn_clip(dr->step * pqn_clip(sqrt(primal / dual), 1 / LARGEST_CHANGE,
                                   LARGEST_CHANGE),
               1 / STEP_RANGE * dr->first_step, STEP_RANGE * dr->first_step);
  if (step == dr->step) return false;
  dr->step = step;
  pqn_add_scaled(n, dr->p, step, dr->work, dr->u);
  pqn_anderson_reset(dr->anderson);
  return true;
}

void pqn_dr_advance(pqn_dr *dr) {
  const double length = dr->relax * dr->distance;
  const bool due = ++dr->iterations >= dr->next_review &&
                   !pqn_anderson_overshot(dr->anderson, length);
  dr->drift = INFINITY;
  if (!(due && review_step(dr))) {
    pqn_scale(dr->n, dr->relax, dr->residual, dr->work);
    pqn_anderson_step(dr->anderson, dr->u, dr->work, length);
  }
  evaluate(dr);
}

/* The prox of a point far along the residual is as far along it as the domain
 * reaches. If the two domains still do not meet, a plane lies between them. */
bool pqn_dr_disjoint(const pqn_dr *dr) {
  const size_t n = dr->n;
  const double distance = dr->distance;
  const double size = pqn_norm(n, dr->p) + pqn_norm(n, dr->u);
  if (!(distance > LEAST_RESIDUAL * size && isfinite(RAY_LENGTH * distance)))
    return false;
  pqn_add_scaled(n, dr->p, RAY_LENGTH, dr->residual, dr->work);
  dr->first.prox(dr->first.state, dr->work, dr->step, dr->work);
  pqn_add_scaled(n, dr->q, -RAY_LENGTH, dr->residual, dr->more_work);
  dr->second.prox(dr->second.state, dr->more_work, dr->step, dr->more_work);
  pqn_add_scaled(n, dr->more_work, -1, dr->work, dr->work);
  return pqn_dot(n, dr->residual, dr->work) / distance > distance / 2;
}
