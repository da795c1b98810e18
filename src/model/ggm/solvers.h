/* The solvers of a Gaussian model, and the terms that they share. */
#ifndef PQN_MODEL_GGM_SOLVERS_H
#define PQN_MODEL_GGM_SOLVERS_H

#include <math.h>

#include "model/ggm/ggm.h"

/* solve() fits the next penalty of the task, starting from the fit before. It
 * sets the progress, the gap, the precision in any order, and the logdet and
 * the trace if it knows them. It gets the same `fit` each time, zeroed before
 * the first. It returns false if the penalty does not suit this solver. */
typedef struct {
  bool (*solve)(void *state, double lambda, pqn_ggm_fit *fit);
  void *state;
} pqn_ggm_solver;

/* These three solve every penalty. */

/* Coordinate ascent on the dual, column by column, for the L1 penalty. */
pqn_ggm_solver pqn_ggm_by_columns(const pqn_ggm_task *task);
/* Coordinate ascent on the dual, group by group, for a group penalty. */
pqn_ggm_solver pqn_ggm_by_groups(const pqn_ggm_task *task);
/* The general solver on the whole dual, for either penalty. */
pqn_ggm_solver pqn_ggm_by_dual(const pqn_ggm_task *task);

/* These two are shortcuts for the L1 penalty, and may return false. */

/* Projected Newton steps on the dual, for a small problem. */
pqn_ggm_solver pqn_ggm_by_newton(const pqn_ggm_task *task);
/* Coordinate ascent by columns that keeps only the larger entries of W. */
pqn_ggm_solver pqn_ggm_by_sparse_columns(const pqn_ggm_task *task);

/* Once that last solver has found W too dense at `lambda`, returns a larger
 * penalty at which it expects to succeed. */
double pqn_ggm_advise_lambda(pqn_ggm_solver sparse, double lambda);

/* Coordinate ascent by columns or by groups, as the penalty requires. */
static inline pqn_ggm_solver pqn_ggm_by_sweeps(const pqn_ggm_task *task) {
  return (task->model->group ? pqn_ggm_by_groups : pqn_ggm_by_columns)(task);
}

static inline double pqn_ggm_least_lambda(const pqn_ggm_task *task) {
  return task->lambda[task->count - 1];
}

/* lambda * weight, where an infinite weight forces a zero even at lambda 0. */
static inline double pqn_ggm_bound(double lambda, double weight) {
  return isinf(weight) ? weight : lambda * weight;
}

/* The weight of entry (i, j), or of its block if it lies between groups. */
static inline double pqn_ggm_weight(const pqn_ggm *model, size_t i, size_t j) {
  if (i == j && !model->penalize_diagonal) return 0;
  if (model->group)
    return model->weights[(size_t)model->group[i] +
                          (size_t)model->group[j] * model->groups];
  return model->weights ? model->weights[i + j * model->p] : 1;
}

static inline double pqn_ggm_cov(const pqn_ggm *model, size_t i, size_t j) {
  const pqn_ggm_pairs *pairs = model->pairs;
  if (!pairs) return model->cov[i + j * model->p];
  return i == j ? pairs->listed.diagonal[j] : pairs->entry(pairs->state, i, j);
}

/* W[j, j] at the solution. */
static inline double pqn_ggm_variance(const pqn_ggm *model, double lambda,
                                      size_t j) {
  return pqn_ggm_cov(model, j, j) + lambda * pqn_ggm_weight(model, j, j);
}

#endif
