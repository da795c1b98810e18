/* The quadratic model of a field's loss, as a function of its edges alone: the
 * biases are always the model's best for them. */
#ifndef PQN_MODEL_FIELD_QUADRATIC_H
#define PQN_MODEL_FIELD_QUADRATIC_H

#include "model/field/space.h"

typedef struct {
  const pqn_mrf_space *space;
  pqn_mrf_hessian hessian;

  /* The model's variables are those of this space, which gives each edge's
   * coordinate unit curvature. Those of the nodes are idle. */
  pqn_mrf_space scaled;
  double *scale;
  double *centre, *gradient; /* the point of expansion, and the slope there */
  double *bias_slopes;       /* the loss's, at that point */

  double *in, *out, *move, *scratch; /* scratch */
  size_t scratch_each;
  int team;
} pqn_mrf_quadratic;

/* What it costs to make a model from a Hessian of so many cells. */
double pqn_mrf_sweep_cost(const pqn_mrf_space *space, double cells);

/* For a space whose field has contrasts, and whose likelihood has a Hessian. */
pqn_mrf_quadratic pqn_mrf_new_quadratic(const pqn_mrf_space *space,
                                        double cells);

/* Expands about x, which the space's loss evaluated last. Unless it is to
 * `renew` the Hessian, it keeps the one that it has. */
void pqn_mrf_expand(pqn_mrf_quadratic *q, const double *x, bool renew);

/* The model less its value at the centre; and its Hessian's product with v. */
pqn_loss pqn_mrf_quadratic_loss(pqn_mrf_quadratic *q);
void pqn_mrf_quadratic_times(void *state, const double *v, double *out);

/* The step in the space's own variables that takes the model's to y. */
void pqn_mrf_step_to(const pqn_mrf_quadratic *q, const double *y, double *step);

#endif
