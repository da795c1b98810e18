/* Block coordinate descent finds the face (Friedman, Hastie and Tibshirani,
 * 2010), and finishes too while it converges quickly. Where correlated columns
 * slow it, Newton steps on that face take over. */
#include "model/lasso/subproblem.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/tuning.h"

pqn_lasso_step pqn_new_lasso_step(pqn_quadratic *model,
                                  const pqn_control *control) {
  const size_t p = model->form->z.columns;
  return (pqn_lasso_step){.model = model,
                          .control = control,
                          .budget = 2 * (size_t)FEWEST_PRODUCTS,
                          .beta = PQN_ALLOC(double, p),
                          .face = PQN_ALLOC(int, p),
                          .parts =
                              PQN_ALLOC(pqn_face_group, model->form->groups),
                          .slope = PQN_ALLOC(double, p),
                          .descent = PQN_ALLOC(double, p),
                          .diagonal = PQN_ALLOC(double, p),
                          .direction = PQN_ALLOC(double, p),
                          .trial = PQN_ALLOC(double, p),
                          .change = PQN_ALLOC(double, p),
                          .work = PQN_ALLOC(double, 3 * p)};
}

/* These two return the group's violation before its update. */
static double update_single(pqn_lasso_step *s, size_t group, size_t slot,
                            double tolerance) {
  pqn_quadratic *q = s->model;
  const pqn_lasso_form *form = q->form;
  const size_t j = form->start[group];
  const double own = q->diagonal[slot], old = s->beta[slot];
  if (!(own > 0)) return 0;
  const double curvature = own + pqn_lasso_ridge(s, group);
  const double target = own * old - pqn_quadratic_slope(q, slot);
  const double shrunk = pqn_shrink(target, s->lambda * form->penalty[group]);
  /* Else a duplicate of an active column would enter by rounding error, and jam
   * the Newton steps. */
  if (old == 0 && fabs(shrunk) <= tolerance / 2) return 0;
  s->beta[slot] = pqn_clip(shrunk / curvature, form->lower[j], form->upper[j]);
  if (s->beta[slot] != old) pqn_quadratic_move(q, slot, s->beta[slot] - old);
  return curvature * fabs(s->beta[slot] - old);
}

/* A proximal gradient step; the block's trace bounds its curvature. */
static double update_group(pqn_lasso_step *s, size_t group, size_t slot) {
  pqn_quadratic *q = s->model;
  const size_t size = pqn_lasso_group_size(q->form, group);
  const double curvature = pqn_sum(size, q->diagonal + slot);
  double *beta = s->beta + slot;
  for (size_t i = 0; i < size; i++)
    s->slope[i] = pqn_quadratic_slope(q, slot + i);
  const double violation =
      pqn_lasso_violation(q->form, group, s->lambda, beta, s->slope);
  if (violation == 0 || !(curvature > 0)) return 0;
  pqn_add_scaled(size, beta, -1 / curvature, s->slope, s->trial);
  const double total = curvature + pqn_lasso_ridge(s, group);
  pqn_scale(size, curvature / total, s->trial, s->trial);
  pqn_lasso_prox(q->form, group, s->lambda * q->form->penalty[group] / total,
                 s->trial);
  for (size_t i = 0; i < size; i++) {
    if (s->trial[i] != beta[i])
      pqn_quadratic_move(q, slot + i, s->trial[i] - beta[i]);
    beta[i] = s->trial[i];
  }
  return violation;
}

static double sweep(pqn_lasso_step *s, double tolerance) {
  const pqn_quadratic *q = s->model;
  double worst = 0;
  for (size_t k = 0, slot = 0; k < q->groups; k++) {
    const size_t group = (size_t)q->group[k];
    const size_t size = pqn_lasso_group_size(q->form, group);
    worst = pqn_max(worst, size == 1 ? update_single(s, group, slot, tolerance)
                                     : update_group(s, group, slot));
    slot += size;
  }
  pqn_poll();
  return worst;
}

void pqn_lasso_solve_step(pqn_lasso_step *s, double tolerance, size_t rounds) {
  s->products = 0;
  if (s->exact) pqn_lasso_face_step(s, tolerance);
  for (size_t round = 0; round < rounds; round++) {
    double worst = sweep(s, tolerance), before = INFINITY;
    while (worst > tolerance && worst < QUICK * before) {
      before = worst;
      worst = sweep(s, tolerance);
    }
    if (worst <= tolerance) return;
    const size_t most = MOST_FACES + (s->exact ? s->model->slots : 0);
    for (size_t faces = 0; faces < most; faces++) {
      if (pqn_out_of_time(s->control)) return;
      if (!pqn_lasso_face_step(s, tolerance)) break;
    }
  }
}
