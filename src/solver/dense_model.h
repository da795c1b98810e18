/* A second solver for the subproblem of subproblem.h, for few variables and a
 * curvature too uneven for gradient steps. */
#ifndef PQN_SOLVER_DENSE_MODEL_H
#define PQN_SOLVER_DENSE_MODEL_H

#include "solver/metric.h"

typedef struct pqn_dense_model pqn_dense_model;

pqn_dense_model *pqn_new_dense_model(const pqn_run *run);

/* Tries to improve on z, where the subproblem's objective is `value`, in at
 * most `max_iter` iterations. Returns the value at the z that it leaves, and
 * updates run->model_step. */
double pqn_polish_subproblem(pqn_dense_model *model, const pqn_metric *metric,
                             pqn_run *run, double length, size_t max_iter,
                             double value, double *z);

#endif
