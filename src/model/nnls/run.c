/* Evaluates one response's objective. */
#include "model/nnls/run.h"

#include <float.h>
#include <math.h>

#include "linalg/vector.h"

pqn_nnls_run pqn_nnls_new_run(const pqn_nnls_system *system,
                              const pqn_control *control) {
  const size_t p = system->p, rows = system->rows;
  return (pqn_nnls_run){.system = system,
                        .monitor = pqn_new_monitor(control),
                        .y = pqn_zeros(rows),
                        .target = PQN_ALLOC(double, p),
                        .lower = PQN_ALLOC(double, p),
                        .upper = PQN_ALLOC(double, p),
                        .z = PQN_ALLOC(double, p),
                        .gradient = PQN_ALLOC(double, p),
                        .residual = PQN_ALLOC(double, rows),
                        .scratch = PQN_ALLOC(double, p),
                        .image = PQN_ALLOC(double, pqn_max_size(rows, p)),
                        .order = PQN_ALLOC(int, p)};
}

/* How far from the origin the constraints force z to be, roughly. */
static double forced_size(const pqn_nnls_system *s, double total) {
  double size = fabs(total) * s->share_unit;
  for (size_t j = 0; j < s->p; j++) {
    const double nearest =
        pqn_clip(0, s->problem->lower[j], s->problem->upper[j]);
    size = pqn_max(size, fabs(nearest) * s->length[j]);
  }
  return size;
}

/* A power of two that keeps squares of numbers of this size in range. */
static double unit_for(double size) {
  if (size == 0 || (size > 1e-10 && size < 1e10)) return 1;
  return ldexp(1, ilogb(pqn_clip(size, 1e-300, 1e300)));
}

void pqn_nnls_load(pqn_nnls_run *run, size_t response) {
  const pqn_nnls_system *s = run->system;
  const pqn_nnls_problem *problem = s->problem;
  const size_t n = s->n, p = s->p;
  const double *y = problem->y + response * n;
  const double *factor = problem->gram ? s->scale : s->root_weight;
  if (factor) {
    pqn_multiply(n, y, factor, run->y);
  } else {
    pqn_copy(n, y, run->y);
  }
  const double total = problem->total ? problem->total[response] : 0;
  const double forced = forced_size(s, total);
  const double size =
      problem->gram ? pqn_max_abs(n, run->y) : pqn_norm(n, run->y);
  run->unit = unit_for(pqn_max(size, forced));
  const double shrink = 1 / run->unit;
  if (shrink != 1) pqn_scale(n, shrink, run->y, run->y);
  run->y_size = size * shrink;
  run->size = pqn_max(size, forced) * shrink;
  run->excludes_origin = forced > 0;
  run->total = total * s->share_unit * shrink;
  for (size_t j = 0; j < p; j++) {
    run->lower[j] = problem->lower[j] * s->length[j] * shrink;
    run->upper[j] = problem->upper[j] * s->length[j] * shrink;
  }
  if (problem->gram) {
    pqn_copy(p, run->y, run->target);
  } else {
    pqn_nnls_cross(s, NULL, p, 1, run->y, run->target, run->threads);
  }
  pqn_monitor_restart(&run->monitor);
  run->reported = 0;
  run->work = 0;
  pqn_nnls_start(run, problem->start ? problem->start + response * p : NULL);
}

void pqn_nnls_refresh(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  if (run->on_gram) {
    pqn_scale(s->p, -1, run->target, run->gradient);
    pqn_nnls_gram_add(s, NULL, s->p, run->z, run->gradient, run->threads);
  } else {
    pqn_copy(s->rows, run->y, run->residual);
    pqn_nnls_add(s, NULL, s->p, -1, run->z, run->residual, run->scratch,
                 run->threads);
  }
  run->monitor.progress.evaluations++;
}

void pqn_nnls_evaluate(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  const size_t p = s->p;
  pqn_nnls_refresh(run);
  if (run->on_gram) {
    run->value =
        (pqn_dot(p, run->z, run->gradient) - pqn_dot(p, run->z, run->target)) /
        2;
  } else {
    pqn_nnls_cross(s, NULL, p, -1, run->residual, run->gradient, run->threads);
    run->residual_size = pqn_norm(s->rows, run->residual);
    run->value = run->residual_size * run->residual_size / 2;
  }
  run->noise = 4 * DBL_EPSILON * (run->size + pqn_norm(p, run->z));
  run->evaluated = true;
}

void pqn_nnls_hessian(pqn_nnls_run *run, const int *rows, size_t k,
                      const int *columns, size_t count, const double *v,
                      double *out) {
  const pqn_nnls_system *s = run->system;
  if (run->on_gram) {
    pqn_fill(s->p, 0, run->image);
    pqn_nnls_gram_add(s, columns, count, v, run->image, run->threads);
    for (size_t i = 0; i < k; i++) out[i] = run->image[rows[i]];
  } else {
    pqn_fill(s->rows, 0, run->image);
    pqn_nnls_add(s, columns, count, 1, v, run->image, run->scratch,
                 run->threads);
    pqn_nnls_cross(s, rows, k, 1, run->image, out, run->threads);
  }
}

double pqn_nnls_cost(const pqn_nnls_run *run, size_t k) {
  const pqn_design *x = run->on_gram ? &run->system->gram : &run->system->x;
  /* A scattered entry takes about as long as this many contiguous ones. */
  const double slowness = pqn_design_is_sparse(x) ? 6 : 1;
  return slowness * (double)pqn_design_entries(x) * (double)k /
             (double)x->columns +
         (double)x->rows;
}

bool pqn_nnls_report(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  if (!pqn_is_observed(run->monitor.control) ||
      run->reported > run->monitor.progress.iterations)
    return true;
  run->reported = run->monitor.progress.iterations + 1;
  pqn_nnls_assess(run);
  pqn_nnls_coefficients(run, run->scratch);
  for (size_t j = 0; j < s->p; j++)
    run->image[j] = run->gradient[j] * s->length[j] * run->unit;
  return pqn_monitor_report(&run->monitor, s->p, run->scratch, run->image);
}
