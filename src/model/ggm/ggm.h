/* Sparse Gaussian graphical models. The primal problem is
 *
 *   minimise  -log det K + tr(S K) + penalty(K),
 *
 * and its dual is to maximise log det W + p, with W - S in the set whose
 * support function is the penalty: a box for the L1 penalty, and a ball for
 * each block under a group penalty. At the solution K W = I. */
#ifndef PQN_MODEL_GGM_GGM_H
#define PQN_MODEL_GGM_GGM_H

#include <math.h>

#include "model/ggm/precision.h"
#include "solver/solver.h"

/* The arrays are borrowed. */
typedef struct {
  size_t p;
  const double *cov; /* p x p: exactly symmetric, perhaps indefinite */
  /* Symmetric, from 0 to Inf. Without groups, p x p or NULL for all ones. With
   * them, groups x groups, and the diagonal weights entries inside a group. */
  const double *weights;
  bool penalize_diagonal;
  const int *group; /* NULL, or p numbers that cover 0 to groups - 1 */
  size_t groups;
  bool max_norm; /* blocks pay their largest entry, not their Euclidean norm */
} pqn_ggm;

/* The fit at one penalty. PQN_UNBOUNDED means that there is no solution, and no
 * other field then counts. Otherwise the precision is positive definite. */
typedef struct {
  pqn_status status;
  size_t iterations;
  double gap; /* at least the objective's excess over its minimum; may be Inf */
  pqn_ggm_precision precision;
} pqn_ggm_fit;

/* Fits a falling sequence of penalties, each from the fit before. solve() gets
 * the same `fit` each time, zeroed before the first. The state grows in scratch
 * memory, so do not pqn_release() between calls. The cov's diagonal plus its
 * penalty must be positive. */
typedef struct {
  void (*solve)(void *state, double lambda, pqn_ggm_fit *fit);
  void *state;
} pqn_ggm_solver;

/* What the solvers share. The pointers must outlive the solver. */
typedef struct {
  const pqn_ggm *model;
  const pqn_control *control;
  pqn_observer observer;
  double least_lambda;            /* the last of the sequence */
  const pqn_ggm_precision *start; /* NULL, or a guess at the first fit */
} pqn_ggm_task;

/* Coordinate ascent on the dual, column by column, for the L1 penalty. */
pqn_ggm_solver pqn_ggm_by_columns(const pqn_ggm_task *task);
/* Coordinate ascent on the dual, group by group, for a group penalty. */
pqn_ggm_solver pqn_ggm_by_groups(const pqn_ggm_task *task);
/* The general solver on the whole dual, for either penalty. */
pqn_ggm_solver pqn_ggm_by_dual(const pqn_ggm_task *task, pqn_method method);

/* The fit with no penalty: the inverse of the cov. */
void pqn_ggm_unpenalised(const pqn_ggm *model, double tol, pqn_ggm_fit *fit);

/* The least penalty at which no penalised entry of the cov breaks its bound. */
double pqn_ggm_largest_lambda(const pqn_ggm *model);

/* tr(S K), and the penalty of K. */
double pqn_ggm_trace(const pqn_ggm *model, const pqn_ggm_precision *k);
double pqn_ggm_penalty(const pqn_ggm *model, double lambda,
                       const pqn_ggm_precision *k);

/* The gap that sweeps over `size` variables aim for. It is below tol * size,
 * and far below for small problems, where that costs little: the error in K is
 * only the square root of the gap. A run that has already taken many `sweeps`
 * settles for less. */
double pqn_ggm_aim(double tol, size_t size, size_t sweeps);

/* The least bound that a unit penalty puts on any entry, after n variables are
 * multiplied by `scale`. A subproblem must be solved to well within that. */
double pqn_ggm_least_bound(size_t n, const double *scale);

/* Tells the task's observer of an iterate and its gap, measured or predicted.
 * Returns false to stop. */
bool pqn_ggm_notify(const pqn_ggm_task *task, double lambda,
                    const pqn_ggm_precision *k, size_t iterations, double gap);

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

/* W[j, j] at the solution. */
static inline double pqn_ggm_variance(const pqn_ggm *model, double lambda,
                                      size_t j) {
  return model->cov[j + j * model->p] + lambda * pqn_ggm_weight(model, j, j);
}

#endif
