/* A lasso problem in the standard form that the solver works on. */
#ifndef PQN_MODEL_LASSO_STANDARD_FORM_H
#define PQN_MODEL_LASSO_STANDARD_FORM_H

#include "model/lasso/lasso.h"
#include "operator/blocks.h"

/* The problem with columns of about unit size, group by group, and a
 * loss of about unit size. Column j of z is the problem's column
 * source[j], less centre[j], over scale[j]. A sparse column with zeros is not
 * centred, and keeps the mean shift[j]. */
typedef struct {
  pqn_design z;
  const double *y, *weights, *offset;
  size_t groups;
  const size_t *start;     /* groups + 1 offsets into z's columns */
  double *weight;          /* one per group: of its norm if alpha were 1, */
  double *penalty, *ridge; /* and of its norm and of half its square */
  double *inverse_weight;
  double alpha;
  bool bounded; /* is any bound finite? */
  double *lower, *upper;
  size_t *source;
  double *centre, *scale, *shift;
  double y_centre, y_scale, y_mean;
  double loss_unit, lambda_unit; /* the problem's, for each 1 here */
  pqn_family family;
  bool intercept;
} pqn_lasso_form;

/* Its arrays are scratch memory. */
pqn_lasso_form pqn_lasso_standardise(const pqn_lasso_problem *problem,
                                     pqn_routes *routes);

/* The penalty without its ridge, over all the columns. */
static inline pqn_blocks pqn_lasso_penalty(const pqn_lasso_form *form,
                                           double lambda) {
  return (pqn_blocks){form->groups,
                      form->groups < form->z.columns ? form->start : NULL,
                      lambda,
                      form->penalty,
                      form->bounded ? form->lower : NULL,
                      form->upper};
}

#endif
