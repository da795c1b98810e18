/* A model's problem on a fixed set of variables, and its solution.
 *
 * Proximal Newton solves it if the model can supply its curvature, and a
 * quasi-Newton method does otherwise. A Hessian may cost as much as hundreds of
 * quasi-Newton iterations, while well-conditioned data need only about ten. So
 * given both, the quasi-Newton method runs until it has cost more than Newton's
 * would, and Newton's serves from then on. */
#ifndef PQN_SOLVER_RESTRICTED_H
#define PQN_SOLVER_RESTRICTED_H

#include "solver/quadratic/quadratic.h"

/* What proximal Newton needs beyond the loss. */
typedef struct {
  void *state;
  /* Returns the quadratic model plus the penalty, at the point where the loss's
   * gradient was last taken. It may keep its old Hessian unless it is to
   * `renew` that. If `exact`, a dense Hessian is wanted if one can be had. */
  pqn_quadratic *(*expand)(void *state, bool renew, bool exact);
  /* The quadratic's variables need not be the problem's: an intercept, say, may
   * have been minimised out. This writes the problem's point for the
   * quadratic's solution, and returns the share of the way there that the
   * search should try first. */
  double (*minimiser)(void *state, double *out);

  double cost; /* of a solve, in quasi-Newton iterations */
  bool exact;  /* is every subproblem to be solved by factorisation? */
  /* Is the target for the Newton decrement, which estimates how far the
   * objective can still fall, and not for the certificate? */
  bool by_decrement;
  double *work; /* 3 n doubles */
} pqn_newton_model;

typedef struct {
  /* It has a certificate. If its operator has no prox, only Newton's method
   * runs; and if `newton` has no functions, only `method` does. */
  pqn_problem problem;
  pqn_newton_model newton;
  pqn_method method;
  /* If positive, `method` takes at most so many iterations. They then count as
   * one, and the observer is not told of them. */
  double round_length;

  double *x, *gradient; /* the start, and then the result */
  bool evaluated;       /* are `loss` and the gradient already those at x? */
  double loss;
} pqn_restricted;

/* What one solve hands on to the next along a path. It starts as all zeros. */
typedef struct {
  double hardness; /* the most iterations that `method` is known to need */
  bool stale;      /* should the Hessian be renewed? */
} pqn_solve_history;

/* Solves until the certificate meets the target, as a part of the monitor's
 * run, whose value and optimality it sets. A `rough` solve is short. Returns
 * how that part ended. Only a limit or the observer ends the whole run. */
pqn_status pqn_solve_restricted(const pqn_restricted *restricted,
                                pqn_solve_history *history, double target,
                                bool rough, pqn_monitor *monitor);

/* The same by proximal Newton alone, in at most so many steps. */
pqn_status pqn_proximal_newton(const pqn_restricted *restricted,
                               pqn_solve_history *history, double target,
                               double most_steps, pqn_monitor *monitor);

/* Tells a solve that is getting somewhere from one that has stalled. */
typedef struct {
  double value, residual; /* the least so far */
  size_t idle;
} pqn_records;

static inline pqn_records pqn_no_records(void) {
  return (pqn_records){INFINITY, INFINITY, 0};
}

/* Takes the latest progress, and returns false once the solve has stalled. */
bool pqn_is_progressing(pqn_records *records, const pqn_progress *progress);

#endif
