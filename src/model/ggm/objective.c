/* The terms of a Gaussian model's objective that are linear along rays, and the
 * norm that is dual to its penalty. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/solvers.h"

double pqn_ggm_trace(const pqn_ggm *model, const pqn_ggm_precision *k) {
  double sum = 0;
  for (size_t e = 0; e < k->count; e++) {
    const pqn_ggm_edge edge = k->edge[e];
    sum += 2 * edge.value *
           pqn_ggm_cov(model, (size_t)edge.row, (size_t)edge.column);
    if (e % 65536 == 65535) pqn_poll();
  }
  for (size_t j = 0; j < model->p; j++)
    sum += k->diagonal[j] * pqn_ggm_cov(model, j, j);
  return sum;
}

/* The number of the block that holds entry (i, j) and its mirror image. */
static size_t block_of(const pqn_ggm *model, size_t i, size_t j) {
  const size_t g = (size_t)model->group[i], h = (size_t)model->group[j];
  return pqn_min_size(g, h) + pqn_max_size(g, h) * model->groups;
}

static bool between_groups(const pqn_ggm *model, size_t i, size_t j) {
  return model->group && model->group[i] != model->group[j];
}

double pqn_ggm_penalty(const pqn_ggm *model, double lambda,
                       const pqn_ggm_precision *k) {
  const void *mark = pqn_mark();
  const size_t blocks = model->groups * model->groups;
  double *norm = model->group ? pqn_zeros(blocks) : NULL, sum = 0;
  for (size_t e = 0; e < k->count; e++) {
    const size_t i = (size_t)k->edge[e].row, j = (size_t)k->edge[e].column;
    const double size = fabs(k->edge[e].value);
    if (between_groups(model, i, j)) {
      double *block = &norm[block_of(model, i, j)];
      *block = model->max_norm ? pqn_max(*block, size) : hypot(*block, size);
    } else if (size > 0) {
      sum += 2 * size * pqn_ggm_weight(model, i, j);
    }
  }
  for (size_t b = 0; b < blocks; b++)
    if (norm && norm[b] > 0) sum += 2 * norm[b] * model->weights[b];
  for (size_t j = 0; j < model->p; j++)
    sum += k->diagonal[j] * pqn_ggm_weight(model, j, j);
  pqn_release(mark);
  return lambda * sum;
}

double pqn_ggm_largest_lambda(const pqn_ggm *model) {
  const size_t p = model->p, blocks = model->groups * model->groups;
  double *norm = pqn_zeros(blocks), largest = 0;
  for (size_t j = 1; j < p; j++) {
    const double *column = model->cov + j * p;
    if (j % 32 == 0) pqn_poll();
    if (!model->weights) largest = pqn_max(largest, pqn_max_abs(j, column));
    for (size_t i = 0; model->weights && i < j; i++) {
      const double size = fabs(column[i]), weight = pqn_ggm_weight(model, i, j);
      if (between_groups(model, i, j)) {
        double *block = &norm[block_of(model, i, j)];
        *block = model->max_norm ? *block + size : hypot(*block, size);
      } else if (weight > 0) {
        largest = pqn_max(largest, size / weight);
      }
    }
  }
  for (size_t b = 0; model->weights && b < blocks; b++)
    if (model->weights[b] > 0)
      largest = pqn_max(largest, norm[b] / model->weights[b]);
  return largest;
}
