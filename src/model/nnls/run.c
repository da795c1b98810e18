/* Evaluates one response's objective. */
#include "model/nnls/run.h"

#include <float.h>
#include <math.h>

#include "linalg/vector.h"
#include "model/nnls/tuning.h"

pqn_nnls_run pqn_nnls_new_run(const pqn_nnls_system *system,
                              pqn_nnls_system *copy,
                              const pqn_control *control) {
  const size_t p = system->p, rows = system->rows;
  *copy = *system;
  pqn_nnls_run run = {.shared = system,
                      .system = copy,
                      .monitor = pqn_new_monitor(control),
                      .loose = p > LARGE_ORDER && control->tol > DEFAULT_TOL,
                      .order = PQN_ALLOC(int, p)};
  if (pqn_nnls_rows_differ(system->problem))
    run.store = pqn_nnls_new_store(system);
  PQN_ALLOC_EACH(p, &run.target, &run.lower, &run.upper, &run.z, &run.gradient,
                 &run.scratch);
  PQN_ALLOC_EACH(pqn_max_size(rows, p), &run.y, &run.residual, &run.image);
  if (pqn_is_observed(control))
    PQN_ALLOC_EACH(pqn_max_size(rows, p), &run.shown_gradient,
                   &run.shown_residual);
  pqn_fill(rows, 0, run.y);
  return run;
}

void pqn_nnls_refresh(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  if (run->on_gram) {
    pqn_scale(s->p, -1, run->target, run->gradient);
    pqn_nnls_gram_add(s, NULL, s->p, run->z, run->gradient, run->threads);
  } else {
    if (run->pending.rows) pqn_nnls_write_pending(run);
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

/* The squares of the residual, less the ridge's rows, from the Gram matrix. */
static double gram_squares(const pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  double squares = run->y_size * run->y_size + 2 * run->value;
  for (size_t j = 0; s->damping && j < s->p; j++)
    squares -= (s->damping[j] * run->z[j]) * (s->damping[j] * run->z[j]);
  return squares;
}

/* A residual would cost a sparse response far more than the rest of its fit.
 * If it is not small, it cannot refine the answer either: the error of a least
 * squares solution then grows as the square of the condition number, however
 * it is computed. */
bool pqn_nnls_gram_suffices(const pqn_nnls_run *run) {
  if (run->system->problem->gram) return true;
  if (!run->sparse || !run->on_gram || !run->evaluated) return false;
  const double least =
      LARGE_RESIDUAL * (run->size + pqn_norm(run->system->p, run->z));
  return gram_squares(run) >= least * least;
}

double pqn_nnls_true_value(pqn_nnls_run *run) {
  const bool given = run->system->problem->gram;
  if (!run->evaluated) {
    run->on_gram = given || run->sparse;
    pqn_nnls_evaluate(run);
  }
  if (run->on_gram && !pqn_nnls_gram_suffices(run)) {
    run->on_gram = false;
    pqn_nnls_evaluate(run);
  }
  const bool lacks_constant = run->on_gram && !given;
  return run->value + (lacks_constant ? run->y_size * run->y_size / 2 : 0);
}

double pqn_nnls_deviance(const pqn_nnls_run *run) {
  const double size =
      run->unit * (run->on_gram ? sqrt(gram_squares(run))
                                : pqn_norm(run->system->n, run->residual));
  return size * size;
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
             (double)pqn_max_size(x->columns, 1) +
         (double)x->rows;
}

/* A point that is not evaluated is assessed on a copy of the run, so that being
 * watched changes nothing in it. */
bool pqn_nnls_report(pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  pqn_progress *progress = &run->monitor.progress;
  if (!pqn_is_observed(run->monitor.control) ||
      run->reported > progress->iterations)
    return true;
  run->reported = progress->iterations + 1;
  pqn_nnls_run shown = *run;
  if (!run->evaluated) {
    shown.gradient = run->shown_gradient;
    shown.residual = run->shown_residual;
    pqn_nnls_true_value(&shown);
  }
  pqn_nnls_assess(&shown);
  progress->value = shown.monitor.progress.value;
  progress->optimality = shown.monitor.progress.optimality;
  pqn_nnls_coefficients(run, run->scratch);
  for (size_t j = 0; j < s->p; j++)
    run->image[j] = shown.gradient[j] * s->length[j] * run->unit;
  return pqn_monitor_report(&run->monitor, s->p, run->scratch, run->image);
}
