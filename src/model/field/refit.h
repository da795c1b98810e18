/* Fits on a given graph, without the group penalty: the least loss with
 * ridge / 2 times the squares of the tables added. */
#ifndef PQN_MODEL_FIELD_REFIT_H
#define PQN_MODEL_FIELD_REFIT_H

#include "model/field/em.h"

typedef struct {
  pqn_mrf_draws *draws; /* NULL if the likelihood needs none */
  pqn_mrf_field field;  /* the last refit, from which the next starts */
  double loss;          /* of that, without the ridge */
  double ridge;
  double accuracy; /* what a score may miss the least value by */
  pqn_control control;
} pqn_mrf_refitter;

/* For data that count as n observations. */
pqn_mrf_refitter pqn_mrf_new_refitter(const pqn_mrf *mrf, double n,
                                      double ridge, const pqn_control *control);

/* Refits a graph to within `control.tol`, from a field on it that is given in
 * full. */
pqn_progress pqn_mrf_refit(pqn_mrf_refitter *refitter,
                           const pqn_mrf_graph *graph, const double *full);

/* Refits the graphs of a path, each only as closely as its score needs. The
 * last is remembered, since neighbouring penalties often share one. */
typedef struct {
  pqn_mrf_refitter refitter;
  unsigned char *active;
  pqn_progress last;
  double observed; /* with draws: the last refit's loss on the observed cells */
} pqn_mrf_scorer;

pqn_mrf_scorer *pqn_mrf_new_scorer(pqn_mrf_refitter refitter);

/* The score of the graph that a path's `active` gives is the result's `value`.
 */
pqn_progress pqn_mrf_score(pqn_mrf_scorer *scorer, const unsigned char *active);

#endif
