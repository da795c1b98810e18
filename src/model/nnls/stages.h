/* The choice among the methods of least squares with bounds. */
#ifndef PQN_MODEL_NNLS_STAGES_H
#define PQN_MODEL_NNLS_STAGES_H

#include "model/nnls/active_set.h"
#include "model/nnls/conjugate.h"
#include "model/nnls/newton.h"

/* One thread's memory. The active set gets its own when it first needs it. */
typedef struct {
  pqn_nnls_run run;
  pqn_nnls_system system; /* the run's */
  pqn_nnls_newton newton;
  pqn_nnls_conjugate conjugate;
  pqn_nnls_active active;
  double *start, *spare; /* p each: points to go back to */
} pqn_nnls_worker;

pqn_nnls_worker *pqn_nnls_new_worker(const pqn_nnls_system *s,
                                     const pqn_control *control);

/* Before a parallel region, gives a worker the memory that `model` has needed.
 */
void pqn_nnls_equip(pqn_nnls_worker *w, const pqn_nnls_worker *model);

/* Improves the run's point until it is optimal, or nothing more can be done.
 * Returns false if the run had to leave a parallel region unfinished. */
bool pqn_nnls_run_stages(pqn_nnls_worker *w);

#endif
