/* Douglas-Rachford splitting between the quadratic model and the operator. The
 * model's prox is a solve with I + t B, so the iterations needed grow at worst
 * as the root of B's condition number, and not at all where the operator is
 * inactive. */
#include "solver/dense_model.h"

#include <float.h>
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/douglas_rachford.h"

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
  } while (!pqn_cholesky(n, m->factor, n) && margin < 1e6);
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
  if (!pqn_cholesky(n, m->factor, n)) return 0;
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

double pqn_polish_subproblem(pqn_dense_model *model, const pqn_metric *metric,
                             pqn_run *run, double length, size_t max_iter,
                             double value, double *z) {
  const size_t n = run->n;
  pqn_dr *dr = &model->dr;
  const double step = form(model, metric, length);
  if (!(step > 0 && isfinite(step))) return value;
  value_at(model, z);
  pqn_add_scaled(n, model->bd, 1, run->now.gradient, model->bd);
  pqn_add_scaled(n, z, step, model->bd, dr->u);
  pqn_dr_start(dr, step);
  for (size_t k = 0; k < max_iter && pqn_run_budget(run) == PQN_RUNNING; k++) {
    run->progress.proxes++;
    const double reached = value_at(model, dr->q);
    if (reached < value) {
      value = reached;
      pqn_copy(n, dr->q, z);
    }
    const bool close = dr->distance <= 1e-4 * pqn_norm(n, model->d);
    if (close && energy(model, dr->gap) <= 1e-4 * fabs(reached)) break;
    pqn_dr_advance(dr);
  }
  pqn_add_scaled(n, dr->q, -1, run->now.x, model->d);
  run->model_step = pqn_max(
      run->model_step,
      pqn_relative_size(n, model->d, run->now.x,
                        run->progress.scale > 0 ? run->progress.scale : 1));
  return value;
}
