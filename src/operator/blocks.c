/* The KKT conditions and the prox of a block-separable penalty with bounds. */
#include "operator/blocks.h"

#include <float.h>

#include "linalg/runtime.h"
#include "operator/root.h"

#define PQN_KERNEL_FILE "operator/blocks_kernels.h"
#include "linalg/each_isa.h"

/* The norm of gradient + rate * x, less the elements that press x against a
 * bound. */
static double unblocked_norm(const pqn_block *block, double rate,
                             const double *x, const double *gradient) {
  double sum = 0, element = 0;
  for (size_t i = 0; i < block->size; i++) {
    element = gradient[i] + rate * x[i];
    if (block->lower &&
        (element > 0 ? x[i] <= block->lower[i] : x[i] >= block->upper[i]))
      element = 0;
    sum += element * element;
  }
  return block->size == 1 ? fabs(element) : sqrt(sum);
}

double pqn_block_free_gradient(const pqn_block *block, const double *x,
                               const double *gradient) {
  return unblocked_norm(block, 0, x, gradient);
}

double pqn_block_violation(const pqn_block *block, const double *x,
                           const double *gradient) {
  const double norm = pqn_block_norm(block, x);
  if (norm == 0)
    return pqn_max(0, unblocked_norm(block, 0, x, gradient) - block->amount);
  return unblocked_norm(block, pqn_min(block->amount / norm, DBL_MAX), x,
                        gradient);
}

typedef struct {
  const pqn_block *block;
  const double *v;
  double amount;
} boxed_group;

/* The prox is v times some t in [0, 1], clipped to the bounds. With N the norm
 * of that vector, t solves (1 - t) N / t = amount, whose left side falls as t
 * rises. The search is for u = 1 - t. */
static pqn_probe probe_shrinkage(void *state, double u) {
  const boxed_group *g = state;
  const double t = pqn_max(1 - u, 1e-100);
  double sum = 0;
  for (size_t i = 0; i < g->block->size; i++) {
    const double entry =
        pqn_clip(t * g->v[i], g->block->lower[i], g->block->upper[i]) / t;
    sum += entry * entry;
  }
  return (pqn_probe){g->amount - u * sqrt(sum), 0, 4 * DBL_EPSILON * g->amount};
}

void pqn_block_prox(const pqn_block *block, double step, double *v) {
  const size_t size = block->size;
  const double amount = step * block->amount;
  double u = amount > 0 ? pqn_min(amount / pqn_block_norm(block, v), 1) : 0;
  if (block->lower && size > 1 && amount > 0) {
    boxed_group g = {block, v, amount};
    const pqn_root_problem root = {probe_shrinkage, &g, pqn_max(u, DBL_MIN), 1};
    pqn_probe at = probe_shrinkage(&g, 0);
    u = 1;
    if (probe_shrinkage(&g, 1).value < 0) pqn_find_root(&root, &at, &u);
  }
  pqn_scale(size, 1 - u, v, v);
  if (block->lower) pqn_clamp(size, v, block->lower, block->upper, v);
}

double pqn_blocks_value(const pqn_blocks *blocks, const double *x) {
  if (!blocks->start && blocks->weight)
    return blocks->lambda * PQN_DISPATCH(weighted_sum)(blocks, x);
  double sum = 0;
  for (size_t b = 0; b < blocks->count; b++) {
    const pqn_block block = pqn_block_at(blocks, b);
    sum += (blocks->weight ? blocks->weight[b] : 1) *
           pqn_block_norm(&block, x + block.first);
  }
  return blocks->lambda * sum;
}

double pqn_blocks_violation(const pqn_blocks *blocks, const double *x,
                            const double *gradient) {
  if (!blocks->start && blocks->weight && !blocks->lower)
    return PQN_DISPATCH(violation)(blocks, x, gradient);
  double worst = 0;
  for (size_t b = 0; b < blocks->count; b++) {
    const pqn_block block = pqn_block_at(blocks, b);
    worst = pqn_max(worst, pqn_block_violation(&block, x + block.first,
                                               gradient + block.first));
  }
  return worst;
}
