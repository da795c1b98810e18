/* Partial pricing, as in the simplex method: a full gradient costs a pass over
 * all of x, so one is made to serve for many exchanges. */
#include "model/nnls/pricing.h"

#include <float.h>

#include "linalg/vector.h"
#include "model/nnls/tuning.h"

#define PQN_KERNEL_FILE "model/nnls/pricing_kernels.h"
#include "linalg/each_isa.h"

pqn_nnls_pool pqn_nnls_new_pool(size_t p) {
  pqn_nnls_pool pool = {.member = PQN_ALLOC(int, p + 1)};
  PQN_ALLOC_EACH(p + 1, &pool.violation, &pool.bar, &pool.gradient);
  return pool;
}

/* The gradient of k variables. Given Q, it comes from the part of the residual
 * that is orthogonal to the face: a column near the face has a violation far
 * below the rounding error of the rest, and may still improve the fit greatly.
 */
static void differentiate(pqn_nnls_pool *pool, pqn_nnls_face *face,
                          pqn_nnls_run *run, const int *chosen, size_t k) {
  const pqn_nnls_system *s = run->system;
  if (face->orthogonal) {
    pqn_nnls_face_deflate(face, s->rows, run->residual);
    const double size = pqn_norm(s->rows, run->residual);
    pool->floor = size > run->noise / 4 ? DBL_EPSILON * size / 4 : INFINITY;
  }
  pqn_nnls_cross(s, chosen, k, -1, run->residual, pool->gradient, run->threads);
  for (size_t i = 0; i < k; i++)
    run->gradient[chosen ? (size_t)chosen[i] : i] = pool->gradient[i];
  run->evaluated = false;
}

static void set_violations(pqn_nnls_pool *pool, int pivot,
                           const pqn_nnls_run *run) {
  const double *share = pivot < 0 ? NULL : run->system->share;
  PQN_DISPATCH(violations)
  (run, share, share ? share[pivot] : 1, share ? run->gradient[pivot] : 0,
   pool->violation);
}

/* The violation of j if it may come in, or else 0. It takes no branch. */
static inline double eligible(const pqn_nnls_pool *pool, const bool *moving,
                              size_t j) {
  const double options[] = {0, pool->violation[j]};
  return options[(pool->violation[j] > pqn_max(pool->floor, pool->bar[j])) &
                 !moving[j]];
}

/* Neighbouring columns are often alike, so each run of them sends only its
 * worst. If pricing all is cheap, all are members. */
double pqn_nnls_pool_fill(pqn_nnls_pool *pool, pqn_nnls_face *face,
                          pqn_nnls_run *run, const bool *moving) {
  const size_t p = run->system->p;
  const bool complete =
      run->on_gram || !pqn_take_route(run->monitor.control->routes,
                                      "partial_pricing", p > SPARE_PLACES);
  const size_t width = complete ? 1 : 1 + p / (SPARE_PLACES + face->size);
  pool->floor = run->noise;
  if (face->orthogonal) differentiate(pool, face, run, NULL, p);
  set_violations(pool, face->pivot, run);
  double worst = 0;
  pool->size = 0;
  for (size_t first = 0; first < p; first += width) {
    size_t best = first;
    for (size_t j = first + 1; j < pqn_min_size(first + width, p); j++)
      if (eligible(pool, moving, j) > eligible(pool, moving, best)) best = j;
    const double violation = eligible(pool, moving, best);
    pool->member[pool->size] = (int)best;
    pool->size += complete || violation > 0;
    worst = pqn_max(worst, violation);
  }
  return worst;
}

void pqn_nnls_pool_update(pqn_nnls_pool *pool, pqn_nnls_face *face,
                          pqn_nnls_run *run) {
  pool->member[pool->size] = face->pivot;
  if (!run->on_gram)
    differentiate(pool, face, run, pool->member,
                  pool->size + (face->pivot >= 0));
  set_violations(pool, face->pivot, run);
}

/* Ranking by the unscaled gradient follows Lawson and Hanson, so that where the
 * solution is not unique, a small problem gets the same one as from them. */
int pqn_nnls_pool_choose(const pqn_nnls_pool *pool, const pqn_nnls_system *s,
                         const bool *moving) {
  int best = -1;
  double highest = -1;
  for (size_t i = 0; i < pool->size; i++) {
    const int j = pool->member[i];
    const double options[] = {-1, pool->violation[j] * s->length[j]};
    const double rank = options[eligible(pool, moving, (size_t)j) > 0];
    best += (rank > highest) * (j - best);
    highest = pqn_max(rank, highest);
  }
  return best;
}
