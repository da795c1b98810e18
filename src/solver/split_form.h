/* A splitting problem, written as the sum of two operators. */
#ifndef PQN_SOLVER_SPLIT_FORM_H
#define PQN_SOLVER_SPLIT_FORM_H

#include "operator/douglas_rachford.h"
#include "solver/split.h"

typedef struct pqn_split_form pqn_split_form;

struct pqn_split_form {
  const pqn_split_problem *problem;
  pqn_dr dr;
  double gain; /* a typical singular value of A */

  /* Reads the iteration: f's point and its subgradient there (which is left out
   * for squares), and g's point and its subgradient. */
  void (*read)(const pqn_split_form *form, double *x, double *subgradient,
               double *z, double *dual);

  pqn_operator f, g;
  double *x, *rows, *work; /* n, m and max(n, rows of f's X) + n elements */
};

/* Chooses the form, and evaluates its first iterate, from x. */
pqn_split_form *pqn_split_form_start(const pqn_split_problem *problem,
                                     const double *x);

/* out = matrix x - y */
void pqn_split_residual(const pqn_design *matrix, const double *x,
                        const double *y, double *out);

#endif
