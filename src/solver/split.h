/* Minimises f(x) + g(A x - offset) by operator splitting. */
#ifndef PQN_SOLVER_SPLIT_H
#define PQN_SOLVER_SPLIT_H

#include "linalg/normal_system.h"
#include "solver/solver.h"

/* A matrix M and the system M'M + weight * I; or, if `wide` is set, the smaller
 * system M M' + weight * I. */
typedef struct {
  pqn_design matrix;
  pqn_normal_system system;
  bool wide;
} pqn_ridge;

/* An operator, or half the squared length of X x - y. */
typedef struct {
  pqn_operator op; /* unused for squares */
  pqn_ridge x;
  const double *y; /* NULL for an operator */
} pqn_split_term;

typedef struct {
  size_t n, m; /* the lengths of x and of A x */
  pqn_split_term f, g;
  /* NULL for the identity. If f is squares, then A's system is unused, and f's
   * is X'X + weight * A'A. */
  const pqn_ridge *a;
  const double *offset; /* m elements */
  double relax;
} pqn_split_problem;

/* A primal and dual point, with `dual` a subgradient of g at z. */
typedef struct {
  double *x;        /* n elements */
  double *z, *dual; /* m elements each */
  double primal_residual, dual_residual;
} pqn_split_point;

/* Starts from best->x, and overwrites `best` with the point that had the least
 * residuals or, if the constraints are disjoint, with the last. */
pqn_progress pqn_minimize_split(const pqn_split_problem *problem,
                                const pqn_control *control,
                                pqn_split_point *best);

#endif
