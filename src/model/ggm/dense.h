/* A Gaussian model held as dense matrices, for the solvers that work on whole
 * blocks. Variables are sorted by group, and are scaled so that the variances
 * are near 1. Matrices are p x p unless a stride is given. */
#ifndef PQN_MODEL_GGM_DENSE_H
#define PQN_MODEL_GGM_DENSE_H

#include "model/ggm/solvers.h"
#include "operator/weighted_norm.h"

typedef struct {
  const pqn_ggm *model;
  double lambda; /* the caller sets it */
  size_t p, groups;
  size_t *first;    /* groups + 1: where each group starts */
  size_t *variable; /* the model's number for each position */
  double *scale;
  bool even; /* is the scale the same throughout each group? */
  double *cov;
  double *block, *weight, *scratch; /* room for a block between groups */
} pqn_ggm_dense;

pqn_ggm_dense pqn_ggm_new_dense(const pqn_ggm_task *task);

static inline size_t pqn_ggm_group_size(const pqn_ggm_dense *d, size_t g) {
  return d->first[g + 1] - d->first[g];
}

/* The bound on entry (i, j) of W - S, inside a group. */
static inline double pqn_ggm_radius(const pqn_ggm_dense *d, size_t i,
                                    size_t j) {
  const double weight =
      pqn_ggm_weight(d->model, d->variable[i], d->variable[j]);
  return pqn_ggm_bound(d->lambda, weight) * (d->scale[i] * d->scale[j]);
}

/* The ball of block (g, h), for g != h, in column-major order. Its weights go
 * in `room`, if it has any. It uses the shared scratch. */
pqn_weighted_norm pqn_ggm_block_ball(const pqn_ggm_dense *d, size_t g, size_t h,
                                     double *room);

/* Copies block (g, h) of W - S to d->block, and returns its ball. w points to
 * group h's columns of W, and NULL is zero. */
pqn_weighted_norm pqn_ggm_load_block(const pqn_ggm_dense *d, size_t g, size_t h,
                                     const double *w, size_t stride);

/* Projects u, in place, onto the symmetric matrices that W - S may be. A block
 * that is symmetric and inside its ball is left exactly as it was. */
void pqn_ggm_project(const pqn_ggm_dense *d, double *u);

/* Sets u to the feasible W - S that shrinks all correlations towards zero by
 * one factor. That W is positive definite if S is semidefinite and no bound is
 * zero. */
void pqn_ggm_shrunken_start(const pqn_ggm_dense *d, double *u);

/* log det(S + u), or NaN if that is not positive definite. It overwrites u. */
double pqn_ggm_dual_logdet(const pqn_ggm_dense *d, double *u, int threads);

/* From a dense K to the model's order and scale, and back. */
void pqn_ggm_export(const pqn_ggm_dense *d, const double *k,
                    pqn_ggm_precision *out);
void pqn_ggm_import(const pqn_ggm_dense *d, const pqn_ggm_precision *k,
                    double *out);

/* The gap between an exported K, whose log determinant is `logdet_k`, and a
 * feasible W on the dense scale. It is Inf if either log determinant is NaN. */
double pqn_ggm_dense_gap(const pqn_ggm_dense *d, const pqn_ggm_precision *k,
                         double logdet_k, double logdet_w);

#endif
