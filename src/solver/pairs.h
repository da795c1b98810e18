/* The last few steps s and gradient changes y of L-BFGS, and their inner
 * products, which are kept up to date at the cost of one pass per iteration.
 * They are taken over all coordinates, the held ones, and the free ones. */
#ifndef PQN_SOLVER_PAIRS_H
#define PQN_SOLVER_PAIRS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t n, capacity, count;
  size_t first; /* the slot of the oldest pair; the slots are a ring */
  int threads;
  size_t stride;
  double *vectors; /* column 2 k is slot k's y, and column 2 k + 1 its s */
  int *columns;    /* the `count` y columns, oldest first, then the s columns */
  double *sy;      /* s'y, by slot */
  bool pending;    /* the newest pair's products are yet to be found */
  bool any_free;
  double *free; /* 1 for a free coordinate and 0 for a held one */

  /* Square, by column of `vectors`. Row a of `whole` and `held` is valid if a
   * is an s, and of `loose` if a is a y: for that pair and the older ones. */
  double *whole, *held, *loose;

  double *partial, *moved; /* workspace */
} pqn_pairs;

/* No pairs, and every coordinate held. */
pqn_pairs pqn_new_pairs(size_t n, size_t capacity, int threads);

/* Stores a pair, in place of the oldest if there is no room. The one before it
 * must not be pending. */
void pqn_pairs_push(pqn_pairs *pairs, const double *s, const double *y,
                    double sy);

void pqn_pairs_drop_oldest(pqn_pairs *pairs, size_t count);

/* Changes which coordinates are free. */
void pqn_pairs_set_free(pqn_pairs *pairs, const double *free);

/* Writes the 2 * count products of `columns` with v, over the free coordinates
 * if `free_only`. The same pass completes a pending pair. */
void pqn_pairs_dot(pqn_pairs *pairs, const double *v, bool free_only,
                   double *out);

/* out = a v + the sum of `columns` times their 2 * count weights */
void pqn_pairs_combine(const pqn_pairs *pairs, double a, const double *v,
                       const double *weights, double *out);

#endif
