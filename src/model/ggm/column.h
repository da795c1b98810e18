/* One variable's lasso regression on the rest, which is its turn in a sweep. */
#ifndef PQN_MODEL_GGM_COLUMN_H
#define PQN_MODEL_GGM_COLUMN_H

#include "model/ggm/component.h"

/* The columns from `first` to `end` take their turns together. None of them is
 * regressed on another. */
typedef struct {
  size_t first, end;
} pqn_ggm_batch;

/* Updates regression j and column j of W, but not its row. In a batch of
 * several it does not allocate or poll, if pqn_ggm_prepare_workers() came
 * first; and a column whose lasso is too large for that is left as it was, and
 * not `done`. */
pqn_ggm_turn pqn_ggm_take_turn(const pqn_ggm_component *c,
                               pqn_ggm_worker *worker, pqn_ggm_batch batch,
                               size_t j, pqn_ggm_sweep_plan plan);

#endif
