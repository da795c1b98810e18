/* The active-set stage of least squares with bounds. */
#ifndef PQN_MODEL_NNLS_ACTIVE_SET_H
#define PQN_MODEL_NNLS_ACTIVE_SET_H

#include "model/nnls/pricing.h"

typedef struct {
  pqn_nnls_face face;
  pqn_nnls_pool pool;
  bool last_resort; /* no more careful stage follows, so accept any column */
  bool *moving;     /* p: is the variable a member, or the pivot? */
  size_t exchanges; /* in this iteration */
} pqn_nnls_active;

pqn_nnls_active pqn_nnls_new_active(const pqn_nnls_system *s);

/* Factorises the variables of the run's point that are inside their bounds.
 * With `orthogonal`, face.q must have been allocated. Returns false if the run
 * halted. */
bool pqn_nnls_active_begin(pqn_nnls_active *set, pqn_nnls_run *run,
                           bool orthogonal);

/* Goes on from there. Between calls, the run may switch from the Gram matrix to
 * the data. It gives up only if the face outgrows its memory. */
pqn_nnls_outcome pqn_nnls_active_solve(pqn_nnls_active *set, pqn_nnls_run *run);

#endif
