/* Sends each penalty of a path to its solver. The last may need none. */
#include <float.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "model/ggm/solvers.h"

struct pqn_ggm_path {
  pqn_ggm_task task;
  pqn_ggm_solver solver; /* made when it is first needed */
  pqn_ggm_fit fit;
};

pqn_ggm_path *pqn_ggm_new_path(const pqn_ggm_task *task) {
  pqn_ggm_path *path = PQN_ALLOC(pqn_ggm_path, 1);
  *path = (pqn_ggm_path){.task = *task};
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
  const double logdet = pqn_ggm_make_definite(k);
  fit->gap = fabs(pqn_ggm_trace(model, k) - logdet - dual);
  fit->progress.status = pqn_certify(fit->gap, tol * (double)p, PQN_STALLED);
}

/* Is lambda 0, and no entry forced to zero? */
static bool unpenalised(const pqn_ggm *model, double lambda) {
  const size_t side = model->group ? model->groups : model->p;
  for (size_t t = 0; lambda == 0 && model->weights && t < side * side; t++)
    if (isinf(model->weights[t])) return false;
  return lambda == 0;
}

pqn_ggm_fit *pqn_ggm_solve(pqn_ggm_path *path, double lambda) {
  const pqn_ggm_task *task = &path->task;
  if (unpenalised(task->model, lambda)) {
    invert(task->model, task->control->tol, &path->fit);
    return &path->fit;
  }
  if (!path->solver.solve)
    path->solver =
        task->whole_dual ? pqn_ggm_by_dual(task) : pqn_ggm_by_sweeps(task);
  path->solver.solve(path->solver.state, lambda, &path->fit);
  return &path->fit;
}
