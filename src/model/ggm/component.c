/* A component's part of the model. */
#include "model/ggm/component.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/scan.h"

void pqn_ggm_load_box(const pqn_ggm_component *c, const pqn_ggm_worker *work,
                      size_t j, size_t top, size_t end) {
  const pqn_ggm *model = c->model;
  const size_t offset = (size_t)c->variable[j] * model->p, rows = end - top;
  const int *variable = c->variable + top;
  double *bound = work->bound + top;
  /* The reads are scattered, so the processor cannot fetch ahead by itself. */
  if (j + 1 < c->size && 8 * rows > model->p) {
    const double *next = model->cov + (size_t)c->variable[j + 1] * model->p;
    for (size_t i = 0; i < model->p; i += 8) __builtin_prefetch(next + i, 0, 2);
  }
  pqn_scale(rows, c->scale[j], c->scale + top, bound);
  pqn_ggm_pick(rows, model->cov + offset, variable, bound, work->centre + top);
  if (model->weights) {
    const double *weights = model->weights + offset;
    for (size_t i = 0; i < rows; i++)
      bound[i] *= pqn_ggm_bound(c->lambda, weights[variable[i]]);
  } else {
    pqn_scale(rows, c->lambda, bound, bound);
  }
  work->centre[j] = pqn_ggm_scaled_variance(c, j);
  work->bound[j] = INFINITY;
}
