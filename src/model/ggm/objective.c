/* The terms of a Gaussian model's objective that are linear along rays, and the
 * two ends of its path: the empty graph, and the fit with no penalty. */
#include <float.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/ggm.h"

double pqn_ggm_trace(const pqn_ggm *model, const pqn_ggm_precision *k) {
  double sum = 0;
  for (size_t e = 0; e < k->count; e++) {
    const pqn_ggm_edge edge = k->edge[e];
    sum += 2 * edge.value *
           model->cov[(size_t)edge.row + (size_t)edge.column * model->p];
  }
  for (size_t j = 0; j < model->p; j++)
    sum += k->diagonal[j] * model->cov[j + j * model->p];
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
  double *norm = pqn_zeros(blocks), sum = 0;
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
    if (norm[b] > 0) sum += 2 * norm[b] * model->weights[b];
  for (size_t j = 0; j < model->p; j++)
    sum += k->diagonal[j] * pqn_ggm_weight(model, j, j);
  pqn_release(mark);
  return lambda * sum;
}

double pqn_ggm_aim(double tol, size_t size, size_t sweeps) {
  const double n = (double)size,
               patience = pqn_max(pow((double)sweeps / 25, 8), 1);
  const double share = pqn_clip(n * n / 1e6, 1e-5, 0.1) * patience;
  /* Rounding error leaves little to gain below the floor. */
  return n * pqn_min(tol, pqn_max(tol * share, 1e-13));
}

double pqn_ggm_least_bound(size_t n, const double *scale) {
  double least = INFINITY;
  for (size_t j = 0; j < n; j++) least = pqn_min(least, scale[j]);
  return least * least;
}

bool pqn_ggm_notify(const pqn_ggm_task *task, double lambda,
                    const pqn_ggm_precision *k, size_t iterations, double gap) {
  const double value = pqn_ggm_trace(task->model, k) +
                       pqn_ggm_penalty(task->model, lambda, k) -
                       pqn_ggm_logdet(k);
  const pqn_progress progress = {.iterations = iterations,
                                 .evaluations = iterations,
                                 .value = isnan(value) ? INFINITY : value,
                                 .optimality = gap / (double)k->p};
  return task->observer.notify(task->observer.state, &progress, 0, NULL, NULL);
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

/* Has rounding error alone kept some pivot of the factor of the cov above 0? */
static bool nearly_singular(const pqn_ggm *model, const double *inverse) {
  const size_t p = model->p;
  for (size_t j = 0; j < p; j++)
    if (!(inverse[j + j * p] * model->cov[j + j * p] * DBL_EPSILON < 1e-4))
      return true;
  return false;
}

void pqn_ggm_unpenalised(const pqn_ggm *model, double tol, pqn_ggm_fit *fit) {
  const size_t p = model->p;
  pqn_ggm_precision *k = &fit->precision;
  double *inverse = pqn_clone(p * p, model->cov);
  fit->status = PQN_UNBOUNDED;
  fit->iterations = 0;
  if (!pqn_cholesky(p, inverse, p)) return;
  const double dual = pqn_cholesky_logdet(p, inverse, p) + (double)p;
  pqn_cholesky_invert(p, inverse, p);
  if (nearly_singular(model, inverse)) return;
  pqn_ggm_reset(k, p);
  for (size_t j = 0; j < p; j++) {
    k->diagonal[j] = inverse[j + j * p];
    for (size_t i = 0; i < j; i++)
      if (inverse[i + j * p] != 0)
        pqn_ggm_add_edge(k, i, j, inverse[i + j * p]);
  }
  const double logdet = pqn_ggm_make_definite(k);
  fit->gap = fabs(pqn_ggm_trace(model, k) - logdet - dual);
  fit->status = fit->gap <= tol * (double)p ? PQN_CONVERGED : PQN_STALLED;
}
