/* The graphical lasso without a p x p matrix.
 *
 * The inverse of a sparse K decays along its graph, even if that is connected.
 * So the sweeps of column.c can keep only the entries of W above a threshold
 * (as in Bollhoefer, Eftekhari, Scheidegger and Schenk, 2019). S is known by a
 * list of its large entries. A pair that is not listed is inside its box unless
 * its entry of W is large too, and only then is its entry of S computed.
 * Variables are scaled so that the diagonal of W is near 1. */
#ifndef PQN_MODEL_GGM_SPARSE_SPARSE_H
#define PQN_MODEL_GGM_SPARSE_SPARSE_H

#include "model/ggm/regression.h"
#include "model/ggm/sweep_control.h"

/* A column of W without its diagonal, in no order. */
typedef struct {
  int *row;
  double *value;
  size_t count, capacity;
  size_t fresh, fresh_end; /* the entries that are new in this batch */
} pqn_ggm_sparse_column;

/* A thread's scratch memory, beside its pqn_ggm_worker. The worker's `column`
 * is a sum, which is zero between turns. */
typedef struct {
  pqn_ggm_worker *base;
  unsigned char *flags; /* p: zero between turns */
  int *summed, *known;  /* the rows of the sum, and those with a `centre` */
  size_t sums, knowns;
  int *slot;      /* p: each variable's place in the lasso, or -1 */
  int *spare_row; /* from which columns take their arrays */
  double *spare_value;
  size_t spare, needed;
  double entries;  /* of its share of W */
  char apart[128]; /* keeps the next thread's off these cache lines */
} pqn_ggm_sparse_worker;

typedef struct {
  pqn_ggm_change moved;
  double dropped; /* the squares that were left out, weighted like the change */
  bool floored;
} pqn_ggm_sparse_report;

typedef struct {
  const pqn_ggm *model;
  double lambda, tol; /* of the lassos */
  double drop;        /* the threshold on W */
  double *scale, least_scale;

  /* The model's pairs, unscaled, each column's in order of falling size. */
  pqn_ggm_columns listed;

  pqn_ggm_sparse_column *w;
  double entries;   /* of W, */
  double *diagonal; /* besides these */
  pqn_ggm_regression *regression;

  /* This sweep's graph, in compressed columns, and its colouring. */
  size_t *start, room;
  int *neighbour, *colour;
  int *order;   /* the variables by colour, */
  size_t *ends; /* and where each colour ends */

  /* For the batch in hand. Each of the p rows has `touched`, if the batch had
   * an entry there, and `incoming`, the number of entries that it is to get. */
  bool *touched;
  int *incoming;
  /* Each of the batch's columns has `done`, and a `source`, which is the column
   * as it was before its mirror image was written. */
  bool *done;
  pqn_ggm_sparse_column *source;
  pqn_ggm_sparse_report *report; /* of each column's last turn */
  pqn_ggm_workspace work;
  pqn_ggm_sparse_worker *worker;
  int workers;
} pqn_ggm_sparse;

/* list.c */

/* Sets `listed` from the model's pairs. */
void pqn_ggm_list_pairs(pqn_ggm_sparse *s);

/* The largest listed covariance, which is the least penalty that gives no edge.
 */
double pqn_ggm_largest_listed(const pqn_ggm_sparse *s);

/* How many entries W may have before dense sweeps would be quicker, or memory
 * would run short. */
double pqn_ggm_most_entries(const pqn_ggm_sparse *s, double lambda);

/* Estimates how many entries W will have, erring low. It stops counting soon
 * after `most`. */
double pqn_ggm_probe_entries(const pqn_ggm_sparse *s, double lambda,
                             double most);

/* column.c. These may run on threads. They return false, having changed
 * nothing, if they would have to allocate and may not. */

/* Updates regression j, and the rows of column j outside its batch. */
bool pqn_ggm_sparse_turn(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j, bool may_allocate);

/* Once the batch's rows are written, adds those of its earlier columns. */
bool pqn_ggm_sparse_join(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j, bool may_allocate);

static inline size_t pqn_ggm_column_capacity(size_t count) {
  return count + count / 2 + 8;
}

/* Leaves the worker room for that many entries. It may allocate. */
void pqn_ggm_keep_spare(pqn_ggm_sparse_worker *work, size_t count);

/* Gives a column room for `count` entries, and keeps those that it has. */
bool pqn_ggm_grow_column(pqn_ggm_sparse_worker *work,
                         pqn_ggm_sparse_column *column, size_t count,
                         bool may_allocate);

/* Adds `weight` times some entries to the worker's sum. */
void pqn_ggm_add_to_sum(pqn_ggm_sparse_worker *work, size_t count,
                        const int *row, const double *value, double weight);
void pqn_ggm_clear_sum(pqn_ggm_sparse_worker *work);

/* Entries of S are costly, so the worker holds only those of column j whose KKT
 * conditions may fail. These put them in its `centre`, and list them as
 * `known`: the listed pairs; those whose entry of W, in the sum, is large; and
 * row i. The last function empties that list. */
void pqn_ggm_know_listed(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j);
void pqn_ggm_know_large(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                        size_t j);
void pqn_ggm_know(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work, int i,
                  size_t j);
void pqn_ggm_forget(pqn_ggm_sparse_worker *work);

static inline double pqn_ggm_sparse_bound(const pqn_ggm_sparse *s, size_t i,
                                          size_t j) {
  return s->lambda * (s->scale[i] * s->scale[j]);
}

/* sweep.c */

/* That many workers, with room for about so many more regressions, and entries
 * of W. */
void pqn_ggm_sparse_workers(pqn_ggm_sparse *s, int team, size_t columns,
                            size_t entries);

/* Updates each column once. Returns false, with W in no state to go on, once it
 * has more than `most` entries. */
bool pqn_ggm_sparse_sweep(pqn_ggm_sparse *s, double most,
                          pqn_ggm_sparse_report *report);

/* gap.c */

/* Sets the fit's gap for the scaled k, and its trace. A finite gap of at most
 * `wanted` is proved, along with the definiteness of k; a larger one is only a
 * guide. It may set the logdet. */
void pqn_ggm_sparse_gap(pqn_ggm_sparse *s, const pqn_ggm_precision *k,
                        double wanted, pqn_ggm_fit *fit);

#endif
