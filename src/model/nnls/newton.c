/* Least squares with bounds is a quadratic, so the penalised-quadratic solver
 * takes it. That solver updates its gradient, which gathers rounding error. So
 * each call gains only a few digits, and the gradient is then computed afresh.
 */
#include "model/nnls/newton.h"

#include <stdint.h>

#include "model/nnls/tuning.h"
#include "solver/tuning.h"

pqn_nnls_newton pqn_nnls_new_newton(const pqn_nnls_system *s) {
  pqn_nnls_newton newton = {
      pqn_new_quadratic(s->p, pqn_max_size(s->rows, s->p)),
      pqn_filled(s->p, 1)};
  newton.quadratic.scaled = newton.quadratic.iterative = true;
  /* With no working set, a sweep would mostly read variables at bounds. */
  newton.quadratic.sweepless = true;
  return newton;
}

/* The image of a vector is its product with A, or on the Gram matrix with A'A.
 */
static void add(const void *state, const int *columns, size_t k,
                const double *v, double *image) {
  const pqn_nnls_run *run = state;
  if (run->on_gram)
    pqn_nnls_gram_add(run->system, columns, k, v, image, run->threads);
  else
    pqn_nnls_add(run->system, columns, k, 1, v, image, run->scratch,
                 run->threads);
}

static void read_rows(const void *state, const int *rows, size_t k,
                      const double *image, double *out) {
  const pqn_nnls_run *run = state;
  if (run->on_gram)
    for (size_t t = 0; t < k; t++) out[t] = image[rows[t]];
  else
    pqn_nnls_cross(run->system, rows, k, 1, image, out, run->threads);
}

static pqn_hessian hessian_of(const pqn_nnls_newton *newton,
                              const pqn_nnls_run *run) {
  const pqn_nnls_system *s = run->system;
  return (pqn_hessian){.n = s->p,
                       .image_size = run->on_gram ? s->p : s->rows,
                       .column_work =
                           2 * pqn_nnls_cost(run, s->p) / (double)s->p,
                       .diagonal = newton->diagonal,
                       .state = run,
                       .add = add,
                       .read = read_rows};
}

pqn_nnls_outcome pqn_nnls_newton_solve(pqn_nnls_newton *newton,
                                       pqn_nnls_run *run, double allowance) {
  const size_t p = run->system->p, rounds = run->monitor.control->inner_iter;
  pqn_monitor *monitor = &run->monitor;
  pqn_quadratic *q = &newton->quadratic;
  q->hessian = hessian_of(newton, run);
  q->penalty = (pqn_blocks){p, .lower = run->lower, .upper = run->upper};
  q->monitor = monitor;
  pqn_record_route(monitor->control->routes, "projected_newton");
  pqn_quadratic_forget(q);
  pqn_nnls_evaluate(run);
  const double first = pqn_blocks_violation(&q->penalty, run->z, run->gradient);
  for (double milestone = INFINITY, previous = INFINITY, budget = 0;;) {
    if (pqn_nnls_may_stop(run)) return PQN_NNLS_EXACT;
    const double worst =
        pqn_blocks_violation(&q->penalty, run->z, run->gradient);
    const bool near = worst <= NEAR_NOISE * run->noise;
    if (worst <= run->noise || (near && worst > previous / 2))
      return pqn_nnls_verdict(run, run->gradient);
    previous = worst;
    if (worst < milestone) {
      milestone = worst / 10;
      budget = run->work + allowance;
    }
    if (run->work > budget) return PQN_NNLS_GAVE_UP;
    if (!pqn_monitor_check_iterations(monitor) ||
        !pqn_nnls_spend(run, 2 * pqn_nnls_cost(run, p)))
      return PQN_NNLS_HALTED;
    pqn_copy(p, run->z, q->x);
    pqn_copy(p, run->gradient, q->gradient);
    pqn_quadratic_restart(q);
    q->most_work = budget - run->work;
    /* Each step is to double the digits, unless a few are enough. */
    const double share = run->stops_early
                             ? NEWTON_FORCING
                             : pqn_min(NEWTON_FORCING, worst / first);
    run->work += pqn_solve_quadratic(q, pqn_max(share * worst, run->noise / 2),
                                     rounds > 0 ? rounds : SIZE_MAX);
    pqn_copy(p, q->x, run->z);
    pqn_nnls_evaluate(run);
    monitor->progress.iterations++;
    if (!pqn_nnls_report(run) || !pqn_monitor_running(monitor) ||
        pqn_monitor_must_leave(monitor))
      return PQN_NNLS_HALTED;
  }
}
