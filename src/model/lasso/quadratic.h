/* The quadratic model of the lasso's loss on a working set of groups. The
 * intercept is minimised out, so the Hessian is that of centred columns.
 *
 * Each column of the working set has a slot, and a group's slots are adjacent.
 * The Hessian is stored while that pays, and is otherwise applied through the
 * design; only this module knows which. */
#ifndef PQN_MODEL_LASSO_QUADRATIC_H
#define PQN_MODEL_LASSO_QUADRATIC_H

#include "model/lasso/standard_form.h"

typedef struct {
  const pqn_lasso_form *form;
  int threads;

  size_t groups, slots;
  const int *group; /* the groups, in the order that they joined */
  int *column;      /* of each slot */

  double *curvature, total; /* of each row, and their sum */
  size_t known;             /* the slots that the fields below describe */
  double *mean, *diagonal;  /* of each slot, weighted by the curvature */
  bool stored;
  double *hessian;
  size_t capacity; /* the Hessian's leading dimension */

  /* At the model's present point, the slope in each slot. If the Hessian is not
   * stored it lacks the effect of `moved`: the curvature times the change in
   * the linear predictor, whose sum is `moved_total`. */
  double *slope, *moved, moved_total;
  double *row_work, *slot_work;
  int *column_work;
} pqn_quadratic;

/* A model of no groups, in scratch memory. It borrows the working set's list.
 */
pqn_quadratic pqn_new_quadratic(const pqn_lasso_form *form, const int *group,
                                int threads);

/* Gives slots to the groups that have joined, up to this total. */
void pqn_quadratic_extend(pqn_quadratic *q, size_t groups);

/* About how many passes over so many columns it takes to store their Hessian,
 * or Inf if that would be too large. */
double pqn_quadratic_cost(const pqn_design *z, size_t slots);

/* Readies the model for all its slots, with new row curvatures unless they are
 * NULL. The caller then writes `slope`. It may take scratch memory to keep. */
void pqn_quadratic_prepare(pqn_quadratic *q, const double *curvature,
                           bool store);

double pqn_quadratic_slope(const pqn_quadratic *q, size_t slot);

/* Moves the present point in one slot, or in `count` of them. */
void pqn_quadratic_move(pqn_quadratic *q, size_t slot, double change);
void pqn_quadratic_move_all(pqn_quadratic *q, const int *slots, size_t count,
                            const double *change);

/* out = Hessian[slots, slots] v. They may not alias. */
void pqn_quadratic_times(const pqn_quadratic *q, const int *slots, size_t count,
                         const double *v, double *out);

#endif
