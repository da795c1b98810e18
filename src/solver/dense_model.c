/* Douglas-Rachford splitting between the quadratic model and the operator. The
 * model's prox is a solve with I + t B, so the iterations needed grow at worst
 * as the root of B's condition number, and not at all where the operator is
 * inactive. */
#include "solver/dense_model.h"

#include <float.h>
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/vector.h"
#include "operator/douglas_rachford.h"

enum { MOST_TO_BOUND = 3000 };

struct pqn_dense_model {
  const pqn_run *run;
  double *b, *factor; /* B / length, and the Cholesky factor of I + t of that */
  double factored;    /* that t */
  double *d, *bd;
  pqn_dr dr;
};

/* Rounding error can leave B slightly indefinite, so its diagonal is raised
 * until the factorisation succeeds. */
static void factorise(pqn_dense_model *m, double t) {
  const size_t n = m->run->n;
  double margin = 0;
  do {
    pqn_scale(n * n, t, m->b, m->factor);
    for (size_t j = 0; j < n; j++)
      m->factor[j + j * n] += 1 + margin * (1 + fabs(m->factor[j + j * n]));
    margin = pqn_max(1e-14, 100 * margin);
  } while (!pqn_tiled_cholesky(n, m->factor, n, 1) && margin < 1e6);
  m->factored = t;
}

static void model_prox(void *state, const double *u, double t, double *out) {
  pqn_dense_model *m = state;
  const size_t n = m->run->n;
  if (t != m->factored) factorise(m, t);
  pqn_add_scaled(n, u, -1, m->run->now.x, out);
  pqn_add_scaled(n, out, -t, m->run->now.gradient, out);
  pqn_cholesky_solve(n, m->factor, n, 1, out, n);
  pqn_add_scaled(n, out, 1, m->run->now.x, out);
}

pqn_dense_model *pqn_new_dense_model(const pqn_run *run) {
  const size_t n = run->n;
  pqn_dense_model *m = PQN_ALLOC(pqn_dense_model, 1);
  const pqn_operator quadratic = {.n = n, .state = m, .prox = model_prox};
  *m = (pqn_dense_model){
      .run = run,
      .b = PQN_ALLOC(double, n *n),
      .factor = PQN_ALLOC(double, n *n),
      .d = PQN_ALLOC(double, n),
      .bd = PQN_ALLOC(double, n),
      .dr = pqn_dr_new(quadratic, *run->op, 1),
  };
  return m;
}

/* Forms B, and returns the step that suits the middle of its spectrum; or zero
 * if it is not positive definite. */
static double form(pqn_dense_model *m, const pqn_metric *metric,
                   double length) {
  const size_t n = m->run->n;
  pqn_fill(n, 0, m->d);
  for (size_t j = 0; j < n; j++) {
    m->d[j] = 1 / length;
    metric->times(metric->state, m->d, m->b + j * n);
    m->d[j] = 0;
  }
  m->factored = 0;
  pqn_copy(n * n, m->b, m->factor);
  if (!pqn_tiled_cholesky(n, m->factor, n, 1)) return 0;
  return exp(-pqn_cholesky_logdet(n, m->factor, n) / (double)n);
}

/* v'B v. Leaves B v in bd. */
static double energy(const pqn_dense_model *m, const double *v) {
  const size_t n = m->run->n;
  pqn_columns_dot(n, m->b, n, NULL, n, v, m->bd);
  return pqn_dot(n, v, m->bd);
}

/* An upper bound on the subproblem's objective. Leaves B (z - x) in bd. */
static double value_at(const pqn_dense_model *m, const double *z) {
  const pqn_point *now = &m->run->now;
  const pqn_move move = pqn_move_to(m->run->n, now->x, z, now->gradient, m->d);
  const double rounding =
      64 * DBL_EPSILON * (move.magnitude + fabs(now->penalty));
  return move.slope + energy(m, m->d) / 2 +
         (pqn_run_penalty(m->run, z) - now->penalty) + rounding;
}

/* Starts from z, with the multipliers that would make it the solution. */
static void start_from(pqn_dense_model *m, const double *z, double step) {
  const size_t n = m->run->n;
  value_at(m, z);
  pqn_add_scaled(n, m->bd, 1, m->run->now.gradient, m->bd);
  pqn_add_scaled(n, z, step, m->bd, m->dr.u);
  pqn_dr_start(&m->dr, step);
}

double pqn_polish_subproblem(pqn_dense_model *model, const pqn_metric *metric,
                             pqn_run *run, double length, size_t max_iter,
                             double value, double *z) {
  const size_t n = run->n;
  pqn_dr *dr = &model->dr;
  const double step = form(model, metric, length);
  if (!(step > 0 && isfinite(step))) return value;
  start_from(model, z, step);
  for (size_t k = 0; k < max_iter && pqn_run_budget(run) == PQN_RUNNING; k++) {
    run->monitor.progress.proxes++;
    const double reached = value_at(model, dr->q);
    if (reached < value) {
      value = reached;
      pqn_copy(n, dr->q, z);
    }
    const bool close = dr->distance <= 1e-4 * pqn_norm(n, model->d);
    if (close && energy(model, dr->residual) <= 1e-4 * fabs(reached)) break;
    if (pqn_relative_size(n, dr->residual, dr->q, DBL_MIN) <= 1e-14) break;
    pqn_dr_advance(dr);
  }
  return value;
}

/* At q the subproblem has the subgradient r = (B - I / t) (q - p), and so lies
 * at most r'B^-1 r / 2 above its minimum. Overwrites d and bd. */
static double excess_at_q(const pqn_dense_model *m, const double *factor) {
  const size_t n = m->run->n;
  energy(m, m->dr.residual);
  pqn_add_scaled(n, m->bd, -1 / m->dr.step, m->dr.residual, m->bd);
  pqn_copy(n, m->bd, m->d);
  pqn_cholesky_solve(n, factor, n, 1, m->d, n);
  return pqn_dot(n, m->bd, m->d) / 2;
}

double pqn_bound_model_gain(pqn_dense_model *model, const pqn_metric *metric,
                            pqn_run *run, double negligible, double *z) {
  const size_t n = run->n;
  const double *x = run->now.x;
  pqn_dr *dr = &model->dr;
  /* A longer step would cost the prox its digits. */
  const double size = pqn_max(pqn_max_abs(n, x), pqn_max_abs(n, z));
  const double longest =
      size > 0 ? 100 * size / pqn_max_abs(n, run->now.gradient) : INFINITY;
  const double step = pqn_min(longest, form(model, metric, 1));
  if (!(step > 0 && isfinite(step))) {
    pqn_copy(n, x, z);
    return pqn_max_abs(n, run->now.gradient) == 0 ? 0 : INFINITY;
  }
  const double *factor = pqn_clone(n * n, model->factor);
  start_from(model, z, step);
  pqn_copy(n, x, z);
  double best = INFINITY, bound = INFINITY;
  for (size_t k = 0; k < MOST_TO_BOUND; k++) {
    run->monitor.progress.proxes++;
    const double reached = value_at(model, dr->q);
    const double excess = excess_at_q(model, factor);
    const bool solved = excess <= pqn_max(-0.01 * reached, negligible);
    if (solved || reached < best) pqn_copy(n, dr->q, z);
    best = pqn_min(best, reached);
    bound = pqn_min(excess + pqn_max(-reached, 0), bound);
    if (solved || pqn_run_budget(run) != PQN_RUNNING) break;
    if (k == 0)
      start_from(model, x, step);
    else
      pqn_dr_advance(dr);
  }
  return bound;
}
