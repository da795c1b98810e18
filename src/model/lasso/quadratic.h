/* The quadratic model of the lasso's loss on a working set of groups. The
 * intercept is minimised out, so the Hessian is that of centred columns.
 *
 * Each column of the working set has a slot, and a group's slots are adjacent.
 * The Hessian is stored while that pays, and is otherwise applied through the
 * design. */
#ifndef PQN_MODEL_LASSO_QUADRATIC_H
#define PQN_MODEL_LASSO_QUADRATIC_H

#include "model/lasso/standard_form.h"

/* A sparse Hessian omits the centring, which has rank 1, and holds all the
 * columns, so it is for a loss whose curvature is constant. */
typedef enum { PQN_THROUGH_DESIGN, PQN_DENSE, PQN_SPARSE } pqn_hessian_form;

typedef struct {
  const pqn_lasso_form *form;
  int threads;

  size_t groups, slots;
  const int *group; /* the groups, in the order that they joined */
  int *column;      /* of each slot */

  double *curvature, total; /* of each row, and their sum */
  size_t known;             /* the slots that the fields below describe */
  double *mean, *diagonal;  /* of each slot, weighted by the curvature */
  pqn_hessian_form stored;
  pqn_design sparse;
  double row_products; /* of a sparse design */
  double *hessian;
  size_t capacity; /* the Hessian's leading dimension */

  /* At the model's present point, the slope in each slot. Through the design it
   * lacks the effect of `moved`: the curvature times the change in the linear
   * predictor. Unless dense, it lacks that of their sum, `moved_total`. */
  double *slope, *moved, moved_total;
  double *row_work, *slot_work, tried_total;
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
double pqn_quadratic_cost(const pqn_quadratic *q, size_t slots);

/* Would a sparse Hessian be the quickest to apply? */
bool pqn_quadratic_is_sparse(const pqn_quadratic *q);

/* Readies the model for all its slots, with new row curvatures unless they are
 * NULL. The caller then writes `slope`. It may take scratch memory to keep. */
void pqn_quadratic_prepare(pqn_quadratic *q, const double *curvature,
                           pqn_hessian_form store);

double pqn_quadratic_slope(const pqn_quadratic *q, size_t slot);

/* Moves the present point in one slot. */
void pqn_quadratic_move(pqn_quadratic *q, size_t slot, double change);

/* Returns change' Hessian change, for a move in `count` slots, or given NULL in
 * all. The next call may then make that move, at little cost. */
double pqn_quadratic_try(pqn_quadratic *q, const int *slots, size_t count,
                         const double *change);
void pqn_quadratic_accept(pqn_quadratic *q);

/* out = Hessian[slots, slots] v. They may not alias. */
void pqn_quadratic_times(const pqn_quadratic *q, const int *slots, size_t count,
                         const double *v, double *out);

#endif
