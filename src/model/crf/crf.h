/* A chain conditional random field under the penalty
 * lambda sum(|w|) + ridge sum(w^2) / 2. */
#ifndef PQN_MODEL_CRF_CRF_H
#define PQN_MODEL_CRF_CRF_H

#include "loss/crf/likelihood.h"
#include "solver/solver.h"

typedef struct {
  pqn_crf_data data;
  double lambda, ridge;
  pqn_method method; /* on each working set */
} pqn_crf_problem;

typedef struct {
  pqn_progress progress;
  double loss; /* the objective without the penalty */
} pqn_crf_result;

/* Starts from the weights w, and overwrites them with the solution. */
pqn_crf_result pqn_crf_solve(const pqn_crf_problem *problem,
                             const pqn_control *control, double *w);

#endif
