/* The proximal Newton subproblem: the quadratic model plus the penalty. */
#ifndef PQN_MODEL_LASSO_SUBPROBLEM_H
#define PQN_MODEL_LASSO_SUBPROBLEM_H

#include <float.h>

#include "linalg/runtime.h"
#include "model/lasso/factor.h"
#include "solver/monitor.h"

/* The slots of one group that are free to move on the present face. */
typedef struct {
  size_t group, slot;   /* and the group's first slot */
  size_t first, end;    /* within the face */
  double norm;          /* of the group's coefficients */
  double amount, ridge; /* lambda times the group's weights */
} pqn_face_group;

typedef struct {
  pqn_quadratic *model;
  const pqn_control *control;
  double lambda;
  double *beta; /* the present point, one per slot */
  bool exact;   /* factorise where possible, rather than iterate? */
  bool hard;    /* set once conjugate gradients have run out of steps */

  size_t products; /* with the Hessian of a face, in this subproblem */
  pqn_lasso_factor factor;
  size_t budget; /* of conjugate gradients, for each face */

  size_t face_size, face_groups;
  int *face; /* slots */
  pqn_face_group *parts;
  double *slope, *descent, *diagonal, *direction, *trial, *change, *work;
} pqn_lasso_step;

static inline double pqn_lasso_ridge(const pqn_lasso_step *s, size_t group) {
  return pqn_min(s->lambda * s->model->form->ridge[group], DBL_MAX);
}

/* Its arrays are scratch memory. */
pqn_lasso_step pqn_new_lasso_step(pqn_quadratic *model,
                                  const pqn_control *control);

/* Moves beta, which is the model's present point, until no group violates its
 * optimality conditions by much more than `tolerance`, or for `rounds` rounds.
 */
void pqn_lasso_solve_step(pqn_lasso_step *step, double tolerance,
                          size_t rounds);

/* One Newton step on the face where beta lies: its non-zero groups, less the
 * coefficients at a bound. Returns true if the step ran into a smaller face. */
bool pqn_lasso_face_step(pqn_lasso_step *step, double tolerance);

#endif
