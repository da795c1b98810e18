/* A block-separable penalty with bounds:
 *
 *   lambda * sum over blocks of weight * |x[block]|,  for lower <= x <= upper,
 *
 * where the norm is Euclidean and a block is a run of adjacent variables. It
 * covers the lasso, the group lasso, and bounds alone. Nothing here allocates,
 * so it may run inside a parallel region. */
#ifndef PQN_OPERATOR_BLOCKS_H
#define PQN_OPERATOR_BLOCKS_H

#include <math.h>
#include <stddef.h>

#include "linalg/vector.h"

typedef struct {
  size_t count;
  const size_t *start; /* count + 1 offsets; NULL if each variable is a block */
  double lambda;
  const double *weight;        /* of each block, finite; or NULL for ones */
  const double *lower, *upper; /* of each variable, or both NULL */
} pqn_blocks;

/* One block. Its bounds begin at its first variable, or are NULL. */
typedef struct {
  size_t first, size;
  double amount; /* lambda times its weight */
  const double *lower, *upper;
} pqn_block;

static inline pqn_block pqn_block_at(const pqn_blocks *blocks, size_t b) {
  const size_t first = blocks->start ? blocks->start[b] : b;
  return (pqn_block){first, blocks->start ? blocks->start[b + 1] - first : 1,
                     blocks->lambda * (blocks->weight ? blocks->weight[b] : 1),
                     blocks->lower ? blocks->lower + first : NULL,
                     blocks->lower ? blocks->upper + first : NULL};
}

/* The next four take vectors that begin at the block's first variable. */

static inline double pqn_block_norm(const pqn_block *block, const double *x) {
  return block->size == 1 ? fabs(*x) : pqn_norm(block->size, x);
}

/* The norm of the part of a gradient that no bound holds back. A block that is
 * zero stays there while this is at most its `amount`. */
double pqn_block_free_gradient(const pqn_block *block, const double *x,
                               const double *gradient);

/* How far the block is from its KKT conditions: the distance from minus the
 * loss's gradient to the subdifferential of the penalty. */
double pqn_block_violation(const pqn_block *block, const double *x,
                           const double *gradient);

/* Overwrites v with the prox of `step` times the block's penalty. */
void pqn_block_prox(const pqn_block *block, double step, double *v);

/* The whole penalty, and the largest violation of any block. */
double pqn_blocks_value(const pqn_blocks *blocks, const double *x);
double pqn_blocks_violation(const pqn_blocks *blocks, const double *x,
                            const double *gradient);

#endif
