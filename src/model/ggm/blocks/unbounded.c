/* If K is semidefinite and tr(S K) + penalty(K) < 0, then tr(W K) < 0 for every
 * feasible W. The negative part of the feasible W that is nearest to the
 * semidefinite cone is such a K, if any is. Accelerated projected gradient
 * steps on that distance lead to it. */
#include "model/ggm/blocks/unbounded.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/spectral.h"
#include "linalg/vector.h"
#include "model/ggm/tuning.h"

bool pqn_ggm_has_singular_group(const pqn_ggm_dense *d, double *room) {
  for (size_t g = 0; g < d->groups; g++) {
    const size_t first = d->first[g], m = pqn_ggm_group_size(d, g);
    bool fixed = true;
    for (size_t t = 0; fixed && t < m * m; t++) {
      const size_t i = first + t % m, j = first + t / m;
      fixed = pqn_ggm_radius(d, i, j) == 0;
      room[t] = d->cov[i + j * d->p];
    }
    if (!fixed) continue;
    if (!pqn_cholesky(m, room, m)) return true;
    for (size_t j = 0; j < m; j++)
      if (room[j + j * m] < LEAST_PIVOT) return true;
  }
  return false;
}

/* Sets k to the least that makes S + u semidefinite. Returns false if that is
 * only rounding error. */
static bool negative_part(const pqn_ggm_dense *d, const pqn_spectral *eigen,
                          const double *u, double *k) {
  const size_t p = d->p;
  pqn_add_scaled(p * p, d->cov, 1, u, eigen->matrix);
  pqn_eigen(eigen);
  pqn_poll();
  if (!(eigen->values[0] < -LEAST_PIVOT * LEAST_PIVOT * (double)p))
    return false;
  size_t count = 0;
  for (; count < p && eigen->values[count] < 0; count++) {
    double *vector = eigen->matrix + count * p;
    pqn_scale(p, sqrt(-eigen->values[count]), vector, vector);
  }
  pqn_fill(p * p, 0, k);
  pqn_syrk(false, p, count, 1, eigen->matrix, p, 1, k, p);
  pqn_mirror_lower(p, k, p);
  return true;
}

/* Entries that an infinite penalty forbids are first moved to the diagonal,
 * which keeps k semidefinite. */
static bool is_ray(const pqn_ggm_dense *d, double *k) {
  const size_t p = d->p;
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < p; i++) {
      if (i == j || isfinite(pqn_ggm_radius(d, i, j))) continue;
      k[j + j * p] += fabs(k[i + j * p]);
      k[i + j * p] = 0;
    }
  const void *mark = pqn_mark();
  pqn_ggm_precision ray = {0};
  pqn_ggm_export(d, k, &ray);
  const double rate = pqn_ggm_trace(d->model, &ray) +
                      pqn_ggm_penalty(d->model, d->lambda, &ray);
  pqn_release(mark);
  return rate < -LEAST_PIVOT * LEAST_PIVOT * pqn_sum_abs(p * p, k);
}

bool pqn_ggm_finds_ray(const pqn_ggm_dense *d, const pqn_control *control) {
  const void *mark = pqn_mark();
  const size_t n = d->p * d->p;
  const pqn_spectral eigen = pqn_eigen_workspace(d->p);
  double *u = pqn_zeros(n), *last = pqn_zeros(n), *k = PQN_ALLOC(double, n);
  bool found = false;
  double streak = 0; /* steps since u was last feasible */
  for (int step = 0; !found && step < RAY_STEPS; step++) {
    if (pqn_out_of_time(control)) break;
    if (!negative_part(d, &eigen, u, k)) {
      if (streak == 0) break;
      pqn_copy(n, last, u);
      streak = 0;
      continue;
    }
    pqn_add_scaled(n, u, 1, k, u);
    pqn_ggm_project(d, u);
    const double momentum = streak / (streak + 3);
    streak++;
    for (size_t t = 0; t < n; t++) {
      const double next = u[t];
      u[t] += momentum * (next - last[t]);
      last[t] = next;
    }
    found = is_ray(d, k);
  }
  pqn_release(mark);
  return found;
}
