/* The loss and the operator in other units. With x = u z, the gradient in z is
 * u times that in x, and a prox in z with step t is one in x with steps t u^2.
 */
#include "solver/units.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* Lengths that differ by less than this cost the methods little. */
static const double TOLERABLE_SPREAD = 30;

typedef struct {
  pqn_loss loss;
  pqn_operator op;
  const pqn_loss *user_loss;
  const pqn_operator *user_op;
  double *units, *x, *work;
  double *lower, *upper, *l1, *matrix;
} view;

static const double *user_x(const view *v, const double *z) {
  pqn_multiply(v->loss.n, v->units, z, v->x);
  return v->x;
}

static double evaluate(void *state, const double *z, double *gradient) {
  const view *v = state;
  const pqn_loss *loss = v->user_loss;
  const double value = loss->evaluate(loss->state, user_x(v, z), gradient);
  if (!loss->gradient) pqn_multiply(loss->n, v->units, gradient, gradient);
  return value;
}

static void find_gradient(void *state, const double *z, double *gradient) {
  const view *v = state;
  v->user_loss->gradient(v->user_loss->state, user_x(v, z), gradient);
  pqn_multiply(v->loss.n, v->units, gradient, gradient);
}

static const double *hessian_at(void *state, const double *z) {
  view *v = state;
  const size_t n = v->loss.n;
  const double *h = v->user_loss->hessian_at(v->user_loss->state, user_x(v, z));
  if (!h) return NULL;
  if (!v->matrix) v->matrix = PQN_ALLOC(double, n *n);
  for (size_t j = 0; j < n; j++) {
    pqn_multiply(n, v->units, h + j * n, v->matrix + j * n);
    pqn_scale(n, v->units[j], v->matrix + j * n, v->matrix + j * n);
  }
  return v->matrix;
}

static void hessian_times(void *state, const double *d, double *out) {
  const view *v = state;
  v->user_loss->hessian_times(v->user_loss->state, user_x(v, d), out);
  pqn_multiply(v->loss.n, v->units, out, out);
}

/* Applies the user's prox, whose steps in units of z are in `work`. */
static void apply(const view *v, const double *z, double *out) {
  const size_t n = v->op.n;
  for (size_t i = 0; i < n; i++)
    v->work[i] =
        pqn_clip(v->work[i] * v->units[i] * v->units[i], 1e-300, 1e300);
  if (!pqn_all_finite(n, user_x(v, z))) {
    pqn_fill(n, INFINITY, out);
    return;
  }
  v->user_op->scaled_prox(v->user_op->state, v->x, v->work, out);
  for (size_t i = 0; i < n; i++) out[i] /= v->units[i];
}

static void prox(void *state, const double *z, double step, double *out) {
  const view *v = state;
  pqn_fill(v->op.n, step, v->work);
  apply(v, z, out);
}

static void scaled_prox(void *state, const double *z, const double *steps,
                        double *out) {
  const view *v = state;
  pqn_copy(v->op.n, steps, v->work);
  apply(v, z, out);
}

static double value(void *state, const double *z) {
  const view *v = state;
  return v->user_op->value(v->user_op->state, user_x(v, z));
}

static view *new_view(const pqn_loss *loss, const pqn_operator *op) {
  const size_t n = loss->n;
  view *v = PQN_ALLOC(view, 1);
  *v = (view){.user_loss = loss,
              .user_op = op,
              .units = pqn_filled(n, 1),
              .x = PQN_ALLOC(double, n),
              .work = PQN_ALLOC(double, n),
              .lower = op->lower ? pqn_clone(n, op->lower) : NULL,
              .upper = op->lower ? pqn_clone(n, op->upper) : NULL,
              .l1 = op->l1 ? pqn_clone(n, op->l1) : NULL};
  v->loss = (pqn_loss){.n = n,
                       .state = v,
                       .evaluate = evaluate,
                       .gradient = loss->gradient ? find_gradient : NULL,
                       .hessian_at = loss->hessian_at ? hessian_at : NULL,
                       .hessian_times = loss->hessian_at ? hessian_times : NULL,
                       .estimate = loss->estimate};
  v->op = (pqn_operator){.n = n,
                         .state = v,
                         .prox = prox,
                         .scaled_prox = scaled_prox,
                         .value = op->value ? value : NULL,
                         .lower = v->lower,
                         .upper = v->upper,
                         .separable = op->separable,
                         .l1 = v->l1};
  return v;
}

bool pqn_change_units(pqn_run *run, double *lengths, double *factors) {
  const size_t n = run->n;
  double shortest = INFINITY, longest = 0, size = 0;
  for (size_t i = 0; i < n; i++) {
    shortest = pqn_min(shortest, lengths[i]);
    longest = pqn_max(longest, lengths[i]);
    size = pqn_max(size, fabs(run->now.x[i]) / lengths[i]);
  }
  pqn_fill(n, 1, factors);
  if (!run->op->scaled_prox || !(longest > TOLERABLE_SPREAD * shortest))
    return false;
  view *v = run->units ? run->loss->state : new_view(run->loss, run->op);
  /* The largest coordinate becomes about 1. */
  if (size == 0) size = 1 / longest;
  for (size_t i = 0; i < n; i++) {
    const double unit = pqn_clip(v->units[i] * lengths[i] * size, 1e-60, 1e60);
    const double factor = exp2(round(log2(unit))) / v->units[i];
    factors[i] = factor;
    v->units[i] *= factor;
    lengths[i] /= factor;
    run->now.x[i] /= factor;
    run->now.gradient[i] *= factor;
    if (v->lower) v->lower[i] /= factor;
    if (v->upper) v->upper[i] /= factor;
    if (v->l1) v->l1[i] *= factor;
  }
  run->loss = &v->loss;
  run->op = &v->op;
  run->units = v->units;
  run->monitor.progress.scale = 1;
  return true;
}

void pqn_user_point(const pqn_run *run, pqn_point *out) {
  for (size_t i = 0; i < run->n; i++) {
    const double unit = run->units ? run->units[i] : 1;
    out->x[i] = run->now.x[i] * unit;
    out->gradient[i] = run->now.gradient[i] / unit;
  }
  out->loss = run->now.loss;
  out->penalty = run->now.penalty;
}
