/* Sends each penalty of a path to its solver. A shortcut gets the first try, if
 * the problem has one, and the sweeps take whatever it leaves. The choice never
 * depends on whether the run is observed. */
#include <float.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "model/ggm/solvers.h"
#include "model/ggm/tuning.h"

struct pqn_ggm_path {
  pqn_ggm_task task;
  pqn_control control;     /* the task's, but recording in the fit's `routes` */
  const pqn_routes *blank; /* the record that each fit starts from */
  pqn_ggm_solver shortcut; /* whose `solve` is NULL if there is none */
  pqn_ggm_solver general;  /* made when it is first needed */
  pqn_ggm_fit fit;         /* the solvers' */
  double sparser;          /* see pqn_ggm_sparser_lambda() */
  size_t next, round;      /* the next penalty, and how many make a round */
  pqn_ggm_fit *kept;       /* that round's fits */
};

static pqn_ggm_solver choose_shortcut(const pqn_ggm_task *task) {
  const pqn_ggm *model = task->model;
  const pqn_routes *routes = task->control->routes;
  if (model->pairs) return pqn_ggm_by_sparse_columns(task);
  if (task->whole_dual || task->start || model->group)
    return (pqn_ggm_solver){0};
  if (pqn_prefers_route(routes, "dual_newton", model->p <= CACHED_SIZE))
    return pqn_ggm_by_newton(task);
  return (pqn_ggm_solver){0};
}

/* An observed path goes one penalty at a time, so that the observer sees no fit
 * beyond the one at which the caller ends it. */
pqn_ggm_path *pqn_ggm_new_path(const pqn_ggm_task *task) {
  pqn_ggm_path *path = PQN_ALLOC(pqn_ggm_path, 1);
  const double round = pqn_is_observed(task->control) || task->whole_dual
                           ? 1
                           : ROUND_WORK / pow((double)task->model->p, 3);
  *path =
      (pqn_ggm_path){.task = *task,
                     .control = *task->control,
                     .blank = task->control->routes,
                     .round = (size_t)pqn_clip(round, 1, (double)task->count)};
  path->fit.routes = *path->blank;
  path->control.routes = &path->fit.routes;
  path->task.control = &path->control;
  path->shortcut = choose_shortcut(&path->task);
  path->kept =
      path->round > 1 ? PQN_ALLOC_ZEROS(pqn_ggm_fit, path->round) : &path->fit;
  return path;
}

/* Has rounding error alone kept some pivot of the factor of the cov above 0? */
static bool nearly_singular(const pqn_ggm *model, const double *inverse) {
  const size_t p = model->p;
  for (size_t j = 0; j < p; j++)
    if (!(inverse[j + j * p] * model->cov[j + j * p] * DBL_EPSILON < 1e-4))
      return true;
  return false;
}

/* The fit with no penalty is the inverse of the cov. */
static void invert(const pqn_ggm *model, double tol, pqn_ggm_fit *fit) {
  const size_t p = model->p;
  pqn_ggm_precision *k = &fit->precision;
  double *inverse = pqn_clone(p * p, model->cov);
  pqn_record_route(&fit->routes, "inverse");
  fit->progress = (pqn_progress){.status = PQN_UNBOUNDED};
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
  const double logdet = fit->logdet = pqn_ggm_make_definite(k, &fit->routes);
  fit->gap = fabs(pqn_ggm_trace(model, k) - logdet - dual);
  fit->progress.status = pqn_certify(fit->gap, tol * (double)p, PQN_STALLED);
}

/* Is lambda 0, and no entry forced to zero? */
static bool unpenalised(const pqn_ggm *model, double lambda) {
  const size_t side = model->group ? model->groups : model->p;
  for (size_t t = 0; lambda == 0 && model->weights && t < side * side; t++)
    if (isinf(model->weights[t])) return false;
  return lambda == 0 && !model->pairs;
}

/* Returns false if the shortcut fails and there is no cov to fall back on. */
static bool run_solver(pqn_ggm_path *path, double lambda) {
  const pqn_ggm_task *task = &path->task;
  const pqn_ggm_solver shortcut = path->shortcut;
  if (shortcut.solve && shortcut.solve(shortcut.state, lambda, &path->fit))
    return true;
  if (task->model->pairs) {
    path->sparser = pqn_ggm_advise_lambda(shortcut, lambda);
    return false;
  }
  if (!path->general.solve)
    path->general =
        task->whole_dual ? pqn_ggm_by_dual(task) : pqn_ggm_by_sweeps(task);
  path->fit.logdet = path->fit.trace = NAN;
  return path->general.solve(path->general.state, lambda, &path->fit);
}

/* Returns false if there is no solution, or no room for it. */
static bool solve(pqn_ggm_path *path, double lambda) {
  const pqn_ggm_task *task = &path->task;
  pqn_ggm_fit *fit = &path->fit;
  fit->lambda = lambda;
  fit->logdet = fit->trace = NAN;
  fit->routes = *path->blank;
  if (unpenalised(task->model, lambda))
    invert(task->model, task->control->tol, fit);
  else if (!run_solver(path, lambda))
    return false;
  if (fit->progress.status == PQN_UNBOUNDED) return false;
  fit->loss = NAN;
  pqn_ggm_sort_edges(&fit->precision);
  if (isnan(fit->trace))
    fit->trace = pqn_ggm_trace(task->model, &fit->precision);
  fit->penalty = pqn_ggm_penalty(task->model, lambda, &fit->precision);
  return true;
}

/* The solver's next fit goes into the memory of an old one. */
static void keep(pqn_ggm_fit *fit, pqn_ggm_fit *place) {
  const pqn_ggm_precision spare = place->precision;
  *place = *fit;
  if (place != fit) fit->precision = spare;
}

size_t pqn_ggm_advance(pqn_ggm_path *path, const pqn_ggm_fit **fits) {
  const pqn_ggm_task *task = &path->task;
  size_t count = 0;
  while (count < path->round && path->next < task->count) {
    const bool solved = solve(path, task->lambda[path->next++]);
    const pqn_status status = path->fit.progress.status;
    if (solved) keep(&path->fit, path->kept + count++);
    if (!solved || status == PQN_STOPPED || status == PQN_MAX_TIME)
      path->next = task->count;
  }
  if (task->target)
    pqn_ggm_score(task->target, count, path->kept, task->control->threads);
  *fits = path->kept;
  return count;
}

double pqn_ggm_sparser_lambda(const pqn_ggm_path *path) {
  return path->sparser;
}

bool pqn_ggm_suits_task(const pqn_ggm_task *task) {
  return !task->model->group && !task->whole_dual && !task->start &&
         !pqn_is_observed(task->control) &&
         !unpenalised(task->model, pqn_ggm_least_lambda(task));
}
