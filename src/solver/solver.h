/* Minimises loss(x) + operator(x). */
#ifndef PQN_SOLVER_SOLVER_H
#define PQN_SOLVER_SOLVER_H

#include "loss/loss.h"
#include "operator/operator.h"

typedef enum {
  PQN_METHOD_PQN,
  PQN_METHOD_TWO_METRIC, /* needs a separable operator */
  PQN_METHOD_NEWTON,     /* needs the loss's Hessian */
  PQN_METHOD_SPG,        /* this and the rest are first-order */
  PQN_METHOD_FISTA,
  PQN_METHOD_GRADIENT
} pqn_method;

typedef enum {
  PQN_SEARCH_DEFAULT,   /* whichever suits the method */
  PQN_SEARCH_DIRECTION, /* backtrack along the segment to the first trial */
  PQN_SEARCH_ARC        /* shorten the step, and apply the prox again */
} pqn_search;

/* Why a run ended. Models that have their own solver use these too. */
typedef enum {
  PQN_RUNNING,
  PQN_CONVERGED,
  PQN_MAX_ITER,
  PQN_MAX_EVAL,
  PQN_MAX_TIME,
  PQN_STOPPED,      /* by the observer */
  PQN_STALLED,      /* rounding error prevents further progress */
  PQN_BAD_GRADIENT, /* the value does not fall where the gradient says it must
                     */
  PQN_UNBOUNDED,
  PQN_INFEASIBLE
} pqn_status;

/* The settings of pqn_control(). Limits are doubles, since they may be Inf. */
typedef struct {
  double tol;
  double max_iter;
  double max_eval;
  double deadline;   /* on the clock of pqn_seconds() */
  size_t memory;     /* L-BFGS pairs; 0 for full BFGS */
  size_t inner_iter; /* limit on each subproblem; 0 for the method's default */
  pqn_search line_search;
  int threads;
  bool
      noise_given; /* or is the objective's relative accuracy to be measured? */
  double noise;
} pqn_control;

/* A run's state after an iteration, and its result. */
typedef struct {
  pqn_status status;
  size_t iterations;
  size_t evaluations; /* of the loss's value */
  size_t differences; /* those of them that were for finite differences */
  size_t gradients;
  size_t proxes;
  double value; /* loss plus penalty */
  double optimality;
  double step;  /* the prox-gradient step that `optimality` was measured with */
  double scale; /* and the size below which a coordinate counts as small */
  double gain;  /* how much lower the value may yet go; NaN if not estimated */
  double noise; /* in the value, if that is more than rounding error; or 0 */
} pqn_progress;

/* Is told of the start and of each iteration, and returns false to stop. x and
 * gradient have n elements; a solver with neither passes n = 0. A NULL `notify`
 * means that nobody is listening. */
typedef struct {
  bool (*notify)(void *state, const pqn_progress *progress, size_t n,
                 const double *x, const double *gradient);
  void *state;
} pqn_observer;

/* A model's own measure of optimality at x, such as a duality gap, given the
 * loss's gradient and the objective there. The run converges once it is at most
 * tol. A NULL `measure` selects the general residual of optimality.c. */
typedef struct {
  double (*measure)(void *state, const double *x, const double *gradient,
                    double value);
  void *state;
} pqn_certificate;

typedef struct {
  pqn_loss loss;
  pqn_operator op;
  pqn_certificate certificate;
  pqn_observer observer;
} pqn_problem;

/* Starts from x, which must be feasible, and overwrites it with the solution,
 * or with the best point found. Writes the loss's gradient there. Fails if the
 * loss is not finite at the start. The workspace is scratch memory: along a
 * path, put pqn_mark() and pqn_release() around each call. */
pqn_progress pqn_minimize(const pqn_problem *problem, pqn_method method,
                          const pqn_control *control, double *x,
                          double *gradient);

/* Writes the loss's n x n Hessian at x, from points within the operator's
 * bounds. The row and column of a coordinate that cannot move are NaN. `result`
 * is that of the run which found x, and is charged with the evaluations.
 * Returns the error of the elements, once the diagonal is scaled to 1. */
double pqn_find_hessian(const pqn_problem *problem, const pqn_control *control,
                        const double *x, pqn_progress *result, double *hessian);

/* The limit that a run has reached, or PQN_RUNNING. Polls for interrupts. */
pqn_status pqn_check_limits(const pqn_control *control, size_t iterations,
                            size_t evaluations);

#endif
