/* Sparse Gaussian graphical models. The primal problem is
 *
 *   minimise  -log det K + tr(S K) + penalty(K),
 *
 * and its dual is to maximise log det W + p, with W - S in the set whose
 * support function is the penalty: a box for the L1 penalty, and a ball for
 * each block under a group penalty. At the solution K W = I. */
#ifndef PQN_MODEL_GGM_GGM_H
#define PQN_MODEL_GGM_GGM_H

#include "model/ggm/precision.h"
#include "solver/solver.h"

/* An S that is never formed. */
typedef struct {
  /* Its diagonal, and every pair that is further than `level` from zero. */
  pqn_ggm_precision listed;
  double level;
  bool only_listed; /* are they instead the only pairs that may be edges? */
  /* S[i, j], for i != j. It may be called from any thread. */
  double (*entry)(const void *state, size_t i, size_t j);
  const void *state;
  double most_entries; /* of W, for which there is room */
  bool cheap;          /* would it do no harm to form S after all? */
} pqn_ggm_pairs;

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
  /* In place of a NULL cov, for the L1 penalty without weights. No lambda may
   * be below its level, unless only its listed pairs count. */
  const pqn_ggm_pairs *pairs;
} pqn_ggm;

/* The fit at one penalty. PQN_UNBOUNDED means that there is no solution, and no
 * other field then counts. Otherwise the precision is positive definite. */
typedef struct {
  pqn_progress progress; /* its status and iterations */
  double gap; /* at least the objective's excess over its minimum; may be Inf */
  pqn_ggm_precision precision;   /* sorted */
  double lambda, trace, penalty; /* the last two are terms of the objective */
  double logdet;                 /* of the precision, or NaN if not known */
  double loss;                   /* on the task's target */
  /* Each fit has a record of its own, so that what it reports does not depend
   * on which other fits ran in the same round, or on other threads. */
  pqn_routes routes;
} pqn_ggm_fit;

/* Rows of data, less their means, on which fits are scored. The loss is -2
 * times the weighted mean log density of their observed cells, less a constant.
 */
typedef struct {
  /* p x p: the rows' mean products, with zeros for missing values. If it is
   * given, only the incomplete rows need be listed. If it is NULL, list all the
   * rows, or none to score the fits on the model's own cov. */
  const double *products;
  size_t n;
  /* p x n, with NaN for a missing value. Consecutive rows that lack the same
   * cells share a factorisation. */
  const double *rows;
  const double *weights;
} pqn_ggm_target;

/* Sets the `loss` of some fits, from their `precision`, `trace` and `logdet`.
 * It is NaN if a precision is not positive definite. It adds to their `routes`.
 */
void pqn_ggm_score(const pqn_ggm_target *target, size_t count,
                   pqn_ggm_fit *fits, int threads);

/* The pointers must outlive the path, and the control must have `routes`. The
 * cov's diagonal plus its penalty must be positive. */
typedef struct {
  const pqn_ggm *model;
  const pqn_control *control;
  size_t count;
  const double *lambda;           /* that many, falling */
  const pqn_ggm_target *target;   /* or NULL */
  const pqn_ggm_precision *start; /* NULL, or a guess at the first fit */
  bool whole_dual; /* use `method` on that, instead of coordinate ascent? */
  pqn_method method;
  /* NULL, or what to tell how much of a long sweep is done. It may use R. */
  void (*tick)(void *state, double share);
  void *tick_state;
} pqn_ggm_task;

typedef struct pqn_ggm_path pqn_ggm_path;
pqn_ggm_path *pqn_ggm_new_path(const pqn_ggm_task *task);

/* Fits the next few penalties: many if each is quick, and else one. Returns how
 * many fits it has put in `fits`, where they last until the next call. The path
 * ends, and later calls return 0, at a penalty that has no solution, or after
 * one that the time limit or the observer cut short. It grows in scratch
 * memory, so do not pqn_release() between calls. */
size_t pqn_ggm_advance(pqn_ggm_path *path, const pqn_ggm_fit **fits);

/* A path on `pairs` also ends at a penalty whose W is too dense to hold. This
 * then returns a larger penalty that would do, and otherwise 0. */
double pqn_ggm_sparser_lambda(const pqn_ggm_path *path);

/* May the path run in a task of tasks.h? That decides which thread runs it and
 * where its memory comes from, but not what it computes. */
bool pqn_ggm_suits_task(const pqn_ggm_task *task);

/* The fit without a penalty on the graph of `cov`, which holds the entries of S
 * there, with a positive diagonal. It forms neither S nor W. */
pqn_ggm_fit pqn_ggm_fit_graph(const pqn_ggm_precision *cov,
                              const pqn_control *control);

/* The least penalty at which no penalised entry of the cov breaks its bound.
 * There must be a cov. */
double pqn_ggm_largest_lambda(const pqn_ggm *model);

/* tr(S K), and the penalty of K. */
double pqn_ggm_trace(const pqn_ggm *model, const pqn_ggm_precision *k);
double pqn_ggm_penalty(const pqn_ggm *model, double lambda,
                       const pqn_ggm_precision *k);

#endif
