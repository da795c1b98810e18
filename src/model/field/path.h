/* Penalised fits of a Markov random field, each warm-started from the last. */
#ifndef PQN_MODEL_FIELD_PATH_H
#define PQN_MODEL_FIELD_PATH_H

#include "model/field/coordinates.h"
#include "solver/solver.h"

typedef struct {
  /* nodes x nodes, read above the diagonal, or NULL for ones. Zero leaves an
   * edge unpenalised, and Inf forbids it. */
  const double *weights;
  bool peak; /* the norm is Inf, rather than 2 */
  pqn_method method;
  pqn_control control;
  pqn_observer observer; /* is given no variables */
} pqn_mrf_settings;

typedef struct {
  pqn_mrf_settings settings;
  pqn_mrf_field field;
  /* These two have an element for each pair, sorted by i and then j. */
  unsigned char *active; /* is it an edge of the field? */
  double *pull; /* if it is penalised, the lambda below which it would enter */
  double *slopes; /* features x features: scratch */
  double lambda;  /* of the last fit */
} pqn_mrf_path;

typedef struct {
  pqn_progress progress; /* its optimality is over all pairs */
  double lambda;         /* the penalty, or the constraint's multiplier */
  double loss, total_norm;
} pqn_mrf_fit;

/* Starts with the best field that has only the unpenalised edges. The path's
 * `lambda` is then the least that keeps every other edge out. */
pqn_mrf_path pqn_mrf_new_path(const pqn_mrf *mrf,
                              const pqn_mrf_settings *settings);

/* Moves to a field that is given in full, less its forbidden edges. */
void pqn_mrf_restart(pqn_mrf_path *path, const pqn_mrf_graph *graph,
                     const double *full);

/* Moves to the solution for the penalty `value`, or if `bounded` for that bound
 * on the sum of the norms. */
pqn_mrf_fit pqn_mrf_solve(pqn_mrf_path *path, double value, bool bounded);

/* The graph of the pairs that are not zero in `active`, in scratch memory. */
pqn_mrf_graph pqn_mrf_support(const pqn_mrf *mrf, const unsigned char *active);

#endif
