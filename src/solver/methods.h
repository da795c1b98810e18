/* The methods. Each sets itself up for a run whose start has been evaluated. */
#ifndef PQN_SOLVER_METHODS_H
#define PQN_SOLVER_METHODS_H

#include "solver/metric.h"

pqn_stepper pqn_gradient_method(const pqn_run *run);
pqn_stepper pqn_spg_method(const pqn_run *run);
pqn_stepper pqn_fista_method(const pqn_run *run);

/* With a quasi-Newton metric these are "pqn" and "two_metric", and with the
 * Hessian they are the two forms of "newton". */
pqn_stepper pqn_proximal_method(const pqn_run *run, pqn_metric metric,
                                size_t inner_iter);
pqn_stepper pqn_two_metric_method(const pqn_run *run, pqn_metric metric);

#endif
