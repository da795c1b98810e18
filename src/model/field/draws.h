/* Rows whose missing cells are filled in by draws from a field. */
#ifndef PQN_MODEL_FIELD_DRAWS_H
#define PQN_MODEL_FIELD_DRAWS_H

#include "model/field/coordinates.h"

/* A row with gaps has several copies, which share its weight. */
typedef struct {
  pqn_mrf mrf;        /* its `rows`, `values` and `moments` are the copies' */
  const size_t *copy; /* rows + 1: where each row's copies start */
  size_t most_copies; /* of one row */
  uint64_t *bits;
  double *values, *moments;
  uint64_t random; /* the generator's state */
} pqn_mrf_draws;

/* Draws from the best field without edges, for data that count as n
 * observations. Each `stream` has its own fixed random numbers. Returns NULL if
 * the likelihood needs no draws: it is exact, or there are no gaps. */
pqn_mrf_draws *pqn_mrf_new_draws(const pqn_mrf *mrf, double n, uint64_t stream);

/* Draws every missing cell again, from `field` on `graph`. */
void pqn_mrf_redraw(pqn_mrf_draws *draws, const pqn_mrf_field *field,
                    const pqn_mrf_graph *graph);

/* The present draws, in scratch memory, where later ones will not change them.
 */
pqn_mrf pqn_mrf_freeze(const pqn_mrf_draws *draws);

#endif
