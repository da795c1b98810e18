/* Spectral proximal gradient on the quadratic model (Schmidt, van den Berg,
 * Friedlander and Murphy 2009, section 4). An iteration costs one prox and one
 * product with B, which gives the model's change, its new gradient and the next
 * step length in closed form. Starting from x makes every improvement a descent
 * direction, so the solve may stop at any time. */
#include "solver/subproblem.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/barzilai_borwein.h"

/* Gradient steps to try before a dense model, if there is one, takes over. */
enum { STEPS_BEFORE_DENSE = 100 };

typedef struct {
  double *z, *gradient; /* the iterate, and the model's gradient there */
  double *next, *d, *bd;
  double penalty; /* at z */
  double model;   /* at z, less its value at x */
  double step;
  double target; /* the residual at which to stop; 0 before the first step */
  pqn_step_rule rule;
  pqn_window models;
} inner;

typedef enum { MOVED, REJECTED, SOLVED, STUCK, CONCAVE } outcome;

/* The inner residual follows the outer one. A quasi-Newton model is not worth
 * solving beyond a point. */
static double target_for(pqn_subproblem *sub, double residual) {
  if (sub->first_residual == 0) sub->first_residual = residual;
  const double progress = residual / sub->first_residual;
  return residual * (sub->metric->exact ? pqn_clip(progress, 1e-6, 0.05)
                                        : pqn_clip(sqrt(progress), 0.02, 0.1));
}

static outcome iterate(pqn_subproblem *sub, pqn_run *run, double length,
                       inner *in, pqn_secant *secant) {
  const size_t n = run->n;
  if (!pqn_run_prox_step(run, in->z, in->gradient, in->step, in->next))
    return STUCK;
  const pqn_move move = pqn_move_to(n, in->z, in->next, in->gradient, in->d);
  if (move.squares == 0) return STUCK;
  if (in->target == 0)
    in->target = target_for(sub, sqrt(move.squares) / in->step);
  sub->metric->times(sub->metric->state, in->d, in->bd);
  if (length != 1) pqn_scale(n, 1 / length, in->bd, in->bd);
  *secant = pqn_secant_of(n, in->d, in->bd);
  if (!(secant->sy > 0)) return CONCAVE;

  const double penalty = pqn_run_penalty(run, in->next);
  const double model = in->model + secant->sy / 2 +
                       pqn_prox_decrease(move, in->step, in->penalty, penalty);
  if (!(model <= pqn_window_largest(&in->models, PQN_WINDOW) -
                     1e-4 * move.squares / in->step)) {
    in->step = pqn_min(in->step / 2, secant->ss / secant->sy);
    return REJECTED;
  }
  double *previous = in->z;
  in->z = in->next;
  in->next = previous;
  in->penalty = penalty;
  in->model = model;
  pqn_window_push(&in->models, model);
  pqn_add_scaled(n, in->gradient, 1, in->bd, in->gradient);
  /* B d - d / step is a subgradient of the subproblem at the new point. */
  pqn_add_scaled(n, in->bd, -1 / in->step, in->d, in->bd);
  in->step = pqn_spectral_step(&in->rule, *secant);
  return pqn_norm(n, in->bd) <= in->target ? SOLVED : MOVED;
}

static inner start(const pqn_subproblem *sub, const pqn_run *run,
                   double length) {
  const size_t n = run->n;
  double *work = sub->work;
  inner in = {work,
              work + n,
              work + 2 * n,
              work + 3 * n,
              work + 4 * n,
              .penalty = run->now.penalty,
              .step = length * sub->gradient_step};
  pqn_copy(n, run->now.x, in.z);
  pqn_copy(n, run->now.gradient, in.gradient);
  pqn_window_push(&in.models, 0);
  return in;
}

/* Writes the minimiser of the model alone. Returns true if that is feasible. */
static bool is_interior(pqn_subproblem *sub, pqn_run *run, double length,
                        double *out) {
  if (!sub->ones) return false;
  if (sub->wait > 0) {
    sub->wait--;
    return false;
  }
  const size_t n = run->n;
  double *newton = sub->work;
  sub->metric->solve(sub->metric->state, sub->ones, run->now.gradient, 1e-6,
                     newton);
  bool inside = pqn_dot(n, newton, run->now.gradient) > 0 &&
                pqn_run_prox_step(run, run->now.x, newton, length, out);
  for (size_t i = 0; i < n && inside; i++) {
    const double move = length * newton[i];
    inside = fabs(run->now.x[i] - move - out[i]) <=
             1e-9 * fabs(move) + 1e-15 * fabs(out[i]);
  }
  sub->failures = inside ? 0 : pqn_min_size(sub->failures + 1, 4);
  if (n > PQN_FEW_VARIABLES) sub->wait = ((size_t)1 << sub->failures) / 2;
  return inside;
}

double pqn_solve_subproblem(void *state, pqn_run *run, double length,
                            double *out) {
  pqn_subproblem *sub = state;
  sub->interior = is_interior(sub, run, length, out);
  if (sub->interior)
    return -length * pqn_dot(run->n, sub->work, run->now.gradient);
  inner in = start(sub, run, length);
  double best = 0;
  bool split = false;
  pqn_copy(run->n, run->now.x, out);
  /* Rejected first steps do not count, since there is no direction yet. */
  for (size_t k = 0; k < sub->max_iter + (best < 0 ? 0 : 60); k++) {
    pqn_secant secant = {0};
    const outcome result = iterate(sub, run, length, &in, &secant);
    if (result == CONCAVE) {
      const double damping = pqn_max(-2 * length * secant.sy / secant.ss,
                                     1e-3 / sub->gradient_step);
      if (!sub->metric->retreat(sub->metric->state, damping)) break;
      in = start(sub, run, length);
      best = 0;
      k = 0;
    } else if (in.model < (result == SOLVED ? 0 : best)) {
      best = in.model;
      pqn_copy(run->n, in.z, out);
    }
    if (result == SOLVED || result == STUCK ||
        pqn_run_budget(run) != PQN_RUNNING)
      break;
    if (sub->dense && k == STEPS_BEFORE_DENSE) {
      split = true;
      const double polished = pqn_polish_subproblem(
          sub->dense, sub->metric, run, length, sub->max_iter, best, out);
      if (polished < best) {
        best = polished;
        break;
      }
    }
  }
  /* Gradient steps that gain nothing may have missed a small curvature. */
  const bool ample = sub->max_iter > STEPS_BEFORE_DENSE;
  if (sub->dense && ample && !split && -best <= pqn_noise(run))
    best = pqn_polish_subproblem(sub->dense, sub->metric, run, length,
                                 sub->max_iter, best, out);
  /* The model's value bounds its own linear part, which may be known better. */
  const pqn_move move =
      pqn_move_to(run->n, run->now.x, out, run->now.gradient, NULL);
  return best < 0
             ? pqn_prox_decrease(move, move.squares / -best, run->now.penalty,
                                 pqn_run_penalty(run, out))
             : 0;
}
