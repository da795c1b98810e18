/* The pseudo-likelihood of rows with gaps, by stochastic EM. */
#ifndef PQN_MODEL_FIELD_EM_H
#define PQN_MODEL_FIELD_EM_H

#include "model/field/draws.h"
#include "model/field/path.h"

typedef struct {
  /* Fits `field` to the present draws, and sets its graph, which may be in
   * scratch memory. The fit may be rough unless it is the `last`. */
  pqn_progress (*solve)(void *state, bool last, pqn_mrf_graph *graph);
  void *state;
  const pqn_mrf_field *field;
} pqn_mrf_m_step;

/* Fits and draws in turn, until about the share `forget` is left of the start's
 * distance from the fixed point. The result is that of the last fit, with the
 * counts of them all. */
pqn_progress pqn_mrf_em(pqn_mrf_draws *draws, const pqn_mrf_m_step *step,
                        double forget, const pqn_control *control);

/* pqn_mrf_solve() for a path on `draws->mrf`. If it is `warm`, the draws are
 * those of its last penalty. */
pqn_mrf_fit pqn_mrf_em_solve(pqn_mrf_path *path, pqn_mrf_draws *draws,
                             double value, bool bounded, bool warm);

#endif
