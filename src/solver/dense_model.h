/* A second solver for the subproblem of subproblem.h, for few variables and a
 * curvature too uneven for gradient steps. */
#ifndef PQN_SOLVER_DENSE_MODEL_H
#define PQN_SOLVER_DENSE_MODEL_H

#include "solver/metric.h"

typedef struct pqn_dense_model pqn_dense_model;

pqn_dense_model *pqn_new_dense_model(const pqn_run *run);

/* Tries to improve on z, where the subproblem's objective is `value`, in at
 * most `max_iter` iterations. Returns the value at the z that it leaves. */
double pqn_polish_subproblem(pqn_dense_model *model, const pqn_metric *metric,
                             pqn_run *run, double length, size_t max_iter,
                             double value, double *z);

/* Solves the subproblem as closely as it can, for a positive definite B, and
 * replaces the guess z with the best point. Returns an upper bound on how far
 * the model's minimum lies below its value at x. It may stop once that is known
 * to a hundredth, or to within `negligible`. */
double pqn_bound_model_gain(pqn_dense_model *model, const pqn_metric *metric,
                            pqn_run *run, double negligible, double *z);

#endif
