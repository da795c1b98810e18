/* The regressions that make up K, and the scratch memory that finds them. */
#ifndef PQN_MODEL_GGM_REGRESSION_H
#define PQN_MODEL_GGM_REGRESSION_H

#include "model/ggm/column_lasso.h"
#include "model/ggm/ggm.h"
#include "solver/working_set.h"

/* A variable's regression on the rest. Its column of K is `precision` on the
 * diagonal, and -precision * beta elsewhere. It also lists, with a zero, the
 * variables that nearly entered. */
typedef struct {
  int *index; /* positions in the order of all p variables */
  double *beta;
  size_t count, capacity;
  double precision;
} pqn_ggm_regression;

/* Scratch memory for one thread. Vectors have p elements. */
typedef struct {
  pqn_working_set set;    /* of one column; empty between columns */
  pqn_ggm_lasso lasso;    /* on that set */
  double *centre, *bound; /* the box of one column of W */
  double *beta;           /* zero between columns */
  double *column, *values;
  int *list;
  int *spare_index; /* from which regressions take their arrays */
  double *spare_beta;
  size_t spare;
  char apart[128]; /* keeps the next thread's off these cache lines */
} pqn_ggm_worker;

/* Scratch memory that the components use in turn. */
typedef struct {
  const pqn_ggm_task *task;
  int threads, workers; /* the most to use, and how many have been made */
  pqn_ggm_worker *worker;
  int *rival; /* p, for schedule.c */
} pqn_ggm_workspace;

pqn_ggm_workspace pqn_ggm_new_workspace(const pqn_ggm_task *task);

/* A pause in a sweep, of which this share is done. Returns false if the time is
 * up. */
bool pqn_ggm_pause(const pqn_ggm_workspace *work, double share);

/* Makes room for `count` coefficients, and drops those that there were. */
void pqn_ggm_reserve(pqn_ggm_worker *work, pqn_ggm_regression *regression,
                     size_t count);

/* That many workers. Each has room for `columns` more regressions, and for
 * their lassos, of up to `size` coefficients or LARGE_LASSO. */
pqn_ggm_worker *pqn_ggm_prepare_workers(pqn_ggm_workspace *work, int team,
                                        size_t size, size_t columns);

/* Stores the worker's lasso as a regression, whose positions start at `first`.
 */
void pqn_ggm_store(pqn_ggm_worker *work, size_t first,
                   pqn_ggm_regression *regression);

/* The least residual variance to allow, with the worker's lasso. */
double pqn_ggm_floor(const pqn_ggm_worker *work);

/* The symmetric K of n regressions, whose positions start at `first`. */
void pqn_ggm_assemble(const pqn_ggm_workspace *work,
                      const pqn_ggm_regression *regression, size_t first,
                      size_t n, pqn_ggm_precision *k);

#endif
