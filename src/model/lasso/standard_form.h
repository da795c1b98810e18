/* A lasso problem in the standard form that the solver works on. */
#ifndef PQN_MODEL_LASSO_STANDARD_FORM_H
#define PQN_MODEL_LASSO_STANDARD_FORM_H

#include "model/lasso/lasso.h"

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
  bool plain; /* are there neither groups nor bounds? */
  double *lower, *upper;
  size_t *source;
  double *centre, *scale, *shift;
  double y_centre, y_scale, y_mean;
  double loss_unit, lambda_unit; /* the problem's, for each 1 here */
  pqn_family family;
  bool intercept;
} pqn_lasso_form;

/* Its arrays are scratch memory. */
pqn_lasso_form pqn_lasso_standardise(const pqn_lasso_problem *problem);

/* These take one group's coefficients and the loss's gradient in them. */

/* The distance from zero to the objective's subdifferential. */
double pqn_lasso_violation(const pqn_lasso_form *form, size_t group,
                           double lambda, const double *beta,
                           const double *gradient);

/* The norm of the part of the gradient that the bounds let act. A group stays
 * at zero while this is at most its share of the penalty. */
double pqn_lasso_free_gradient(const pqn_lasso_form *form, size_t group,
                               const double *beta, const double *gradient);

/* Overwrites v with the prox of amount * |v| within the group's bounds. */
void pqn_lasso_prox(const pqn_lasso_form *form, size_t group, double amount,
                    double *v);

/* A group's penalty, for each unit of lambda, when its norm is `norm`. */
static inline double pqn_lasso_penalty(const pqn_lasso_form *form, size_t group,
                                       double norm) {
  return (form->penalty[group] + form->ridge[group] * norm / 2) * norm;
}

static inline size_t pqn_lasso_group_size(const pqn_lasso_form *form,
                                          size_t group) {
  return form->start[group + 1] - form->start[group];
}

#endif
