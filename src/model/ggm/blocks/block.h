/* One group's columns of K and W, with the rest of W fixed. */
#ifndef PQN_MODEL_GGM_BLOCKS_BLOCK_H
#define PQN_MODEL_GGM_BLOCKS_BLOCK_H

#include "model/ggm/dense.h"
#include "solver/working_set.h"

/* The iterate of the group-by-group solver. W is positive definite. K is
 * symmetric, and its diagonal blocks are positive definite. */
typedef struct {
  pqn_ggm_dense d;
  double *k;
  double *w;
  size_t stride; /* of w: a multiple of 8, with finite padding */
  double *spare; /* scratch, as large as w */
  int threads;
} pqn_ggm_iterate;

/* Improves group g's columns of K, with only its blocks against the
 * groups in `partners` non-zero, until the root mean square of the columns'
 * residuals is the control's `tol`. Writes those columns and rows of K. Writes
 * the matching columns of W, with the iterate's stride, to `columns` and not to
 * W. */
pqn_status pqn_ggm_solve_block(const pqn_ggm_iterate *at, size_t g,
                               const pqn_working_set *partners,
                               const pqn_control *control, double *columns);

#endif
