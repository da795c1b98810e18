/* The candidates to join the face of the active-set method. */
#ifndef PQN_MODEL_NNLS_PRICING_H
#define PQN_MODEL_NNLS_PRICING_H

#include "model/nnls/face.h"

/* A variable may come in if its violation passes both `floor` and its `bar`. */
typedef struct {
  int *member; /* p + 1 */
  size_t size;
  double *violation; /* p: for a column of about unit length */
  double *bar;       /* p: the caller's */
  double floor;
  double *gradient; /* p + 1: scratch */
} pqn_nnls_pool;

pqn_nnls_pool pqn_nnls_new_pool(size_t p);

/* Prices every variable at an evaluated point, and pools some of those that are
 * not `moving` and may come in. Returns the worst of their violations, or 0. */
double pqn_nnls_pool_fill(pqn_nnls_pool *pool, pqn_nnls_face *face,
                          pqn_nnls_run *run, const bool *moving);

/* Prices the members again, after pqn_nnls_refresh(). */
void pqn_nnls_pool_update(pqn_nnls_pool *pool, pqn_nnls_face *face,
                          pqn_nnls_run *run);

/* The member to bring in next, or -1 if it is time to fill the pool again. */
int pqn_nnls_pool_choose(const pqn_nnls_pool *pool, const pqn_nnls_system *s,
                         const bool *moving);

#endif
