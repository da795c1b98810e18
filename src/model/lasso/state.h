/* What path.c and newton.c share. All is in the standard form's units. */
#ifndef PQN_MODEL_LASSO_STATE_H
#define PQN_MODEL_LASSO_STATE_H

#include "model/lasso/lasso.h"
#include "model/lasso/subproblem.h"
#include "solver/working_set.h"

struct pqn_lasso {
  pqn_lasso_form form;
  pqn_monitor monitor; /* of the present penalty */
  size_t moving;       /* the non-zero coefficients of the last fit */
  double length;       /* of the path */

  /* The present fit. */
  double lambda, intercept, loss;
  double intercept_trend;
  double *beta;
  double *trend;    /* the change in beta per unit fall in lambda, lately */
  double *gradient; /* in centred columns; kept up on the working set alone */
  double slope_sum; /* the gradient in the intercept, or 0 without one */
  /* In size, alpha times the penalty below which each group would move. */
  double *threshold;
  bool checked; /* is the gradient up to date in the other columns too? */
  bool thresholds_known;
  bool rough;      /* as the problem says */
  bool rows_stale; /* have steps been taken on the stored Hessian alone? */
  double *eta, *slope, *curvature; /* of each row */

  pqn_working_set set; /* of groups */
  pqn_quadratic model;
  pqn_lasso_step step;
  bool refresh;      /* does the model need the present curvatures? */
  double last_reach; /* the most that the last unpenalised step changed eta */
  bool separated;    /* do unpenalised columns leave no finite minimum? */
  bool creeping;  /* was the last solve given up with the objective falling? */
  double largest; /* the penalty at which the first group moves */
  double typical_weight; /* and that group's weight */

  double *earlier, *change, *eta_change, *eta_trial, *work;
};

static inline bool is_quadratic(const pqn_lasso *lasso) {
  return lasso->form.family.quadratic;
}

/* Computes eta, the loss and the working set's gradient from the data. */
void pqn_lasso_evaluate(pqn_lasso *lasso);

/* Brings the gradient up to date in every column. */
void pqn_lasso_check(pqn_lasso *lasso);

/* Follows the trend of the path through a fall of `distance` in lambda, to the
 * present one, if that lowers the objective. */
void pqn_lasso_extrapolate(pqn_lasso *lasso, double distance);

/* One proximal Newton step on the working set, whose subproblem is solved to
 * `tolerance`; `exact` asks for full accuracy. Returns the fall in the
 * objective. */
double pqn_lasso_newton_step(pqn_lasso *lasso, double tolerance, bool exact);

#endif
