/* One connected component of a graphical lasso, as the column-by-column solver
 * holds it. Variables are in the order of schedule.c, and are scaled so that
 * the diagonal of W is near 1. */
#ifndef PQN_MODEL_GGM_COMPONENT_H
#define PQN_MODEL_GGM_COMPONENT_H

#include "model/ggm/regression.h"
#include "model/ggm/sweep_control.h"

/* A batch is a run of neighbouring variables that are updated together; see
 * sweep.c. A variable opens a batch, or joins the one before it, or has not
 * been put in any. */
typedef enum { PQN_GGM_UNSCHEDULED, PQN_GGM_OPENS, PQN_GGM_JOINS } pqn_ggm_role;

typedef struct {
  pqn_ggm_change moved;
  double floor; /* the highest that has raised W's diagonal, or else 0 */
} pqn_ggm_sweep_report;

/* How one column's update went. */
typedef struct {
  bool done;
  double omega; /* the over-relaxation that it had */
  pqn_ggm_sweep_report report;
} pqn_ggm_turn;

typedef struct {
  const pqn_ggm *model;
  double lambda;
  size_t first, size; /* its positions among all p variables */
  /* These five arrays have an element for each variable. */
  int *variable;                  /* its number in the model */
  double *scale;                  /* the factor on its row and column */
  pqn_ggm_regression *regression; /* its latest regression */
  pqn_ggm_role *role;
  bool *waits; /* is it to be updated alone, after its batch? */
  double *w;   /* size x size; symmetric and positive definite between sweeps */
  size_t stride;
  pqn_ggm_workspace *work;
  pqn_ggm_turn *turn; /* scratch, for each column of a batch */
} pqn_ggm_component;

/* W[j, j] at the solution. */
static inline double pqn_ggm_scaled_variance(const pqn_ggm_component *c,
                                             size_t j) {
  return pqn_ggm_variance(c->model, c->lambda, (size_t)c->variable[j]) *
         c->scale[j] * c->scale[j];
}

/* Sets the rows from `top` to `end` of the worker's centre and bound to the box
 * of column j. On the diagonal, the centre is the optimal value and the bound
 * is infinite. */
void pqn_ggm_load_box(const pqn_ggm_component *c, const pqn_ggm_worker *work,
                      size_t j, size_t top, size_t end);

/* Sets `role` and `waits` for the next sweep, and may reorder the variables. An
 * entry of W that is within `tol` of its box is taken to need no edge. */
void pqn_ggm_schedule(const pqn_ggm_component *c, bool bordering, double tol);

/* The end of the batch that starts at `first`. */
size_t pqn_ggm_batch_end(const pqn_ggm_component *c, size_t first);

typedef struct {
  /* Is W to be built from nothing, by regressing each variable on those before
   * it? Each then adds a border, a row and a column, to the W so far. */
  bool bordering;
  double tol;   /* on the Euclidean norm of each column's residual */
  double relax; /* a factor, at most 1, on the floor of column.c */
  double omega; /* a column may move 1 + omega times as far as its optimum */
} pqn_ggm_sweep_plan;

/* Updates each column of W once, unless the time runs out. */
pqn_ggm_sweep_report pqn_ggm_sweep(const pqn_ggm_component *c,
                                   pqn_ggm_sweep_plan plan);

/* Tries the W that shrinks all correlations towards zero by one share, and is
 * feasible to nine digits. If that is positive definite, takes it, empties the
 * regressions and returns the share. Otherwise changes nothing, and returns 0.
 */
double pqn_ggm_shrink_start(const pqn_ggm_component *c);

/* Starts from the component's part of the user's guess at K, unless that is far
 * from feasible, and adjusts the plan of the first sweep to suit. */
void pqn_ggm_adopt(const pqn_ggm_component *c, const pqn_ggm_precision *start,
                   pqn_ggm_sweep_plan *plan);

/* A duality gap for k. If it is finite, that proves k positive definite, and W
 * has moved to the feasible point that the gap was measured at. */
double pqn_ggm_measure_gap(const pqn_ggm_component *c,
                           const pqn_ggm_precision *k);

#endif
