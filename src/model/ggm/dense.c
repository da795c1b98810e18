/* The dual set of a blockwise-sparse Gaussian model (Schmidt, van den Berg,
 * Friedlander and Murphy, 2009; Duchi, Gould and Koller, 2008). A block that
 * pays its Euclidean norm lies in a Euclidean ball, and one that pays its
 * largest entry in an L1 ball. Entries inside a group lie in a box. */
#include "model/ggm/dense.h"

#include <string.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/vector.h"
#include "model/ggm/tuning.h"

static void sort_by_group(pqn_ggm_dense *d) {
  const int *group = d->model->group;
  size_t *next = PQN_ALLOC_ZEROS(size_t, d->groups);
  for (size_t j = 0; j < d->p; j++) next[group ? group[j] : 0]++;
  d->first[0] = 0;
  for (size_t g = 0; g < d->groups; g++) {
    d->first[g + 1] = d->first[g] + next[g];
    next[g] = d->first[g];
  }
  for (size_t j = 0; j < d->p; j++)
    d->variable[next[group ? group[j] : 0]++] = j;
}

/* Are each group's variances close enough to share a scale? Then the blocks
 * need no weights, which makes them several times faster to project. */
static bool has_even_groups(const pqn_ggm_dense *d, const double *variance) {
  for (size_t g = 0; g < d->groups; g++)
    for (size_t t = d->first[g]; t < d->first[g + 1]; t++)
      if (!(fabs(log2(variance[t] / variance[d->first[g]])) < EVEN_SPREAD))
        return false;
  return true;
}

static void choose_scales(pqn_ggm_dense *d, double lambda) {
  for (size_t t = 0; t < d->p; t++)
    d->scale[t] = pqn_ggm_variance(d->model, lambda, d->variable[t]);
  d->even = has_even_groups(d, d->scale);
  for (size_t g = 0; d->even && g < d->groups; g++)
    pqn_fill(pqn_ggm_group_size(d, g), d->scale[d->first[g]],
             d->scale + d->first[g]);
  for (size_t t = 0; t < d->p; t++) d->scale[t] = 1 / sqrt(d->scale[t]);
}

pqn_ggm_dense pqn_ggm_new_dense(const pqn_ggm_task *task) {
  const pqn_ggm *model = task->model;
  const size_t p = model->p, groups = pqn_max_size(model->groups, 1);
  pqn_ggm_dense d = {.model = model,
                     .p = p,
                     .groups = groups,
                     .first = PQN_ALLOC(size_t, groups + 1),
                     .variable = PQN_ALLOC(size_t, p),
                     .scale = PQN_ALLOC(double, p),
                     .cov = PQN_ALLOC(double, p *p)};
  sort_by_group(&d);
  choose_scales(&d, pqn_ggm_least_lambda(task));
  size_t room = 0;
  for (size_t g = 0; g < groups; g++) {
    const size_t size = pqn_ggm_group_size(&d, g);
    room = pqn_max_size(room, size * pqn_min_size(size, p - size));
  }
  d.block = PQN_ALLOC(double, room);
  d.weight = PQN_ALLOC(double, room);
  d.scratch = PQN_ALLOC(double, 2 * room);
  for (size_t j = 0; j < p; j++) {
    for (size_t i = 0; i < p; i++)
      d.cov[i + j * p] = model->cov[d.variable[i] + d.variable[j] * p] *
                         (d.scale[i] * d.scale[j]);
    pqn_poll();
  }
  return d;
}

pqn_weighted_norm pqn_ggm_block_ball(const pqn_ggm_dense *d, size_t g, size_t h,
                                     double *room) {
  const size_t rows = pqn_ggm_group_size(d, g),
               columns = pqn_ggm_group_size(d, h);
  const double *of_row = d->scale + d->first[g],
               *of_column = d->scale + d->first[h];
  for (size_t j = 0; !d->even && j < columns; j++)
    pqn_scale(rows, of_column[j] / of_column[0] / of_row[0], of_row,
              room + j * rows);
  return (pqn_weighted_norm){rows * columns, d->model->max_norm,
                             pqn_ggm_radius(d, d->first[g], d->first[h]),
                             d->even ? NULL : room, d->scratch};
}

pqn_weighted_norm pqn_ggm_load_block(const pqn_ggm_dense *d, size_t g, size_t h,
                                     const double *w, size_t stride) {
  size_t n = 0;
  for (size_t j = d->first[h]; j < d->first[h + 1]; j++)
    for (size_t i = d->first[g]; i < d->first[g + 1]; i++)
      d->block[n++] =
          (w ? w[i + (j - d->first[h]) * stride] : 0) - d->cov[i + j * d->p];
  return pqn_ggm_block_ball(d, g, h, d->weight);
}

static void project_between(const pqn_ggm_dense *d, size_t g, size_t h,
                            double *u) {
  const size_t p = d->p;
  const pqn_weighted_norm ball = pqn_ggm_block_ball(d, g, h, d->weight);
  size_t n = 0;
  for (size_t j = d->first[h]; j < d->first[h + 1]; j++)
    for (size_t i = d->first[g]; i < d->first[g + 1]; i++)
      d->block[n++] = (u[i + j * p] + u[j + i * p]) / 2;
  pqn_weighted_project(&ball, d->block);
  n = 0;
  for (size_t j = d->first[h]; j < d->first[h + 1]; j++)
    for (size_t i = d->first[g]; i < d->first[g + 1]; i++)
      u[i + j * p] = u[j + i * p] = d->block[n++];
}

void pqn_ggm_project(const pqn_ggm_dense *d, double *u) {
  const size_t p = d->p;
  for (size_t h = 0; h < d->groups; h++) {
    for (size_t g = 0; g < h; g++) project_between(d, g, h, u);
    for (size_t j = d->first[h]; j < d->first[h + 1]; j++)
      for (size_t i = d->first[h]; i <= j; i++) {
        const double bound = pqn_ggm_radius(d, i, j);
        u[i + j * p] = u[j + i * p] =
            pqn_clip((u[i + j * p] + u[j + i * p]) / 2, -bound, bound);
      }
  }
}

void pqn_ggm_shrunken_start(const pqn_ggm_dense *d, double *u) {
  const size_t p = d->p;
  double share = 1;
  for (size_t h = 0; h < d->groups; h++) {
    /* pqn_min() passes over the NaN of 0 / 0. */
    for (size_t g = 0; g < h; g++) {
      const pqn_weighted_norm ball = pqn_ggm_load_block(d, g, h, NULL, 0);
      share = pqn_min(ball.radius / pqn_weighted_dual(&ball, d->block), share);
    }
    for (size_t j = d->first[h]; j < d->first[h + 1]; j++)
      for (size_t i = d->first[h]; i < j; i++)
        share =
            pqn_min(pqn_ggm_radius(d, i, j) / fabs(d->cov[i + j * p]), share);
  }
  pqn_scale(p * p, -share, d->cov, u);
  for (size_t j = 0; j < p; j++) u[j + j * p] = pqn_ggm_radius(d, j, j);
}

double pqn_ggm_dual_logdet(const pqn_ggm_dense *d, double *u, int threads) {
  pqn_add_scaled(d->p * d->p, u, 1, d->cov, u);
  return pqn_tiled_cholesky(d->p, u, d->p, threads)
             ? pqn_cholesky_logdet(d->p, u, d->p)
             : NAN;
}

void pqn_ggm_export(const pqn_ggm_dense *d, const double *k,
                    pqn_ggm_precision *out) {
  pqn_ggm_reset(out, d->p);
  for (size_t j = 0; j < d->p; j++) {
    const double *column = k + j * d->p;
    out->diagonal[d->variable[j]] = column[j] * d->scale[j] * d->scale[j];
    for (size_t i = 0; i < j; i++)
      if (column[i] != 0)
        pqn_ggm_add_edge(out, d->variable[i], d->variable[j],
                         column[i] * (d->scale[i] * d->scale[j]));
  }
}

void pqn_ggm_import(const pqn_ggm_dense *d, const pqn_ggm_precision *k,
                    double *out) {
  const size_t p = d->p;
  const void *mark = pqn_mark();
  size_t *position = PQN_ALLOC(size_t, p);
  pqn_fill(p * p, 0, out);
  for (size_t t = 0; t < p; t++) {
    position[d->variable[t]] = t;
    out[t + t * p] = k->diagonal[d->variable[t]] / d->scale[t] / d->scale[t];
  }
  for (size_t e = 0; e < k->count; e++) {
    const size_t i = position[k->edge[e].row], j = position[k->edge[e].column];
    if (isinf(pqn_ggm_radius(d, i, j))) continue;
    out[i + j * p] = out[j + i * p] =
        k->edge[e].value / (d->scale[i] * d->scale[j]);
  }
  pqn_release(mark);
}

double pqn_ggm_dense_gap(const pqn_ggm_dense *d, const pqn_ggm_precision *k,
                         double logdet_k, double logdet_w) {
  for (size_t t = 0; t < d->p; t++) logdet_w -= 2 * log(d->scale[t]);
  const double gap = pqn_ggm_trace(d->model, k) +
                     pqn_ggm_penalty(d->model, d->lambda, k) - logdet_k -
                     logdet_w - (double)d->p;
  /* A negative gap is rounding error, and shows its size. */
  return isnan(gap) ? INFINITY : fabs(gap);
}
