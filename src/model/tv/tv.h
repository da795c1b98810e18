/* Total variation denoising on a graph: minimises
 *   sum(w (y - b)^2) / 2 + lambda * sum over edges of |b[to] - b[from]|. */
#ifndef PQN_MODEL_TV_TV_H
#define PQN_MODEL_TV_TV_H

#include "solver/solver.h"

typedef struct {
  size_t nodes, edges;
  /* The ends of each edge, from 0; or both NULL for the chain 0, 1, 2, ... */
  const int *from, *to;
  /* w is NULL for ones, and is not all zero. A node of weight zero is a hole,
   * whose y is finite and has no effect. */
  const double *y, *w;
  double lambda;
} pqn_tv_problem;

typedef struct {
  /* `optimality` is the duality gap as a share of `value`. */
  pqn_progress progress;
  double gap;
  size_t regions; /* connected sets of nodes with one value, and some weight */
} pqn_tv_result;

/* Writes the solution b, one per node, and the dual solution, one per edge and
 * within [-lambda, lambda]. Its workspace is scratch memory. */
pqn_tv_result pqn_tv_solve(const pqn_tv_problem *problem,
                           const pqn_control *control, double *b, double *dual);

#endif
