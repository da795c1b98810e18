/* The pseudo-likelihood of rows with missing cells, by stochastic EM. */
#ifndef PQN_MODEL_FIELD_EM_H
#define PQN_MODEL_FIELD_EM_H

#include "model/field/draws.h"
#include "solver/monitor.h"

typedef struct {
  /* Fits `field` to the present draws, and sets its graph, which may be in
   * scratch memory. The fit may be rough unless it is the `last`. */
  pqn_progress (*solve)(void *state, bool last, pqn_mrf_graph *graph);
  void *state;
  const pqn_mrf_field *field;
  double jump; /* how much of the penalty was just taken off: from 0 to 1 */
} pqn_mrf_m_step;

/* Draws from `field` on `graph`, unless that has no edges. */
void pqn_mrf_e_step(pqn_mrf_draws *draws, const pqn_mrf_field *field,
                    const pqn_mrf_graph *graph);

/* Fits and draws in turn, until about the share `forget` is left of the start's
 * distance from the fixed point. With NULL draws it fits once. `graph` comes in
 * as the one that is expected. The result and the graph are those of the last
 * fit, with the counts of them all. */
pqn_progress pqn_mrf_em(pqn_mrf_draws *draws, const pqn_mrf_m_step *step,
                        double forget, const pqn_control *control,
                        pqn_mrf_graph *graph);

#endif
