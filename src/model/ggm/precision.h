/* A sparse symmetric matrix: its diagonal, and a list of the entries above it,
 * in any order. The arrays are scratch memory. */
#ifndef PQN_MODEL_GGM_PRECISION_H
#define PQN_MODEL_GGM_PRECISION_H

#include <stdbool.h>
#include <stddef.h>

#include "linalg/routes.h"

typedef struct {
  int row, column; /* row < column */
  double value;
} pqn_ggm_edge;

typedef struct {
  size_t p;
  double *diagonal;
  pqn_ggm_edge *edge;
  size_t count, capacity;
} pqn_ggm_precision;

/* Both triangles, in compressed columns. Each starts with its diagonal. */
typedef struct {
  size_t *start;
  int *row;
  double *value;
} pqn_ggm_columns;

pqn_ggm_columns pqn_ggm_both_triangles(const pqn_ggm_precision *k);

/* Makes k, which may be a zeroed struct, a p x p matrix with no edges and an
 * unset diagonal. Its memory is reused. */
void pqn_ggm_reset(pqn_ggm_precision *k, size_t p);

/* Makes room for this many edges in all. */
void pqn_ggm_reserve_edges(pqn_ggm_precision *k, size_t capacity);

/* Appends entry (i, j), where i != j. It may allocate. */
void pqn_ggm_add_edge(pqn_ggm_precision *k, size_t i, size_t j, double value);

/* Sorts the edges by column, then by row. */
void pqn_ggm_sort_edges(pqn_ggm_precision *k);

/* Writes K to the p x p matrix `out`. */
void pqn_ggm_expand(const pqn_ggm_precision *k, double *out);

/* Writes its inverse, given the number from 1 of each variable's connected
 * component. Returns false if K is not positive definite. */
bool pqn_ggm_invert(const pqn_ggm_precision *k, const int *component,
                    double *out);

/* log det K, or NaN if K is not positive definite. For a large K with a nearly
 * sparse inverse, it is that of a matrix within about 1e-5 in each entry, and
 * is right to about 1e-8 for each variable. */
double pqn_ggm_logdet(const pqn_ggm_precision *k, int threads,
                      pqn_routes *routes);

/* The same, for a matrix that is nearer to K than `distance`, in the spectral
 * norm. */
double pqn_ggm_logdet_within(const pqn_ggm_precision *k, double distance,
                             int threads, pqn_routes *routes);

/* Always that of K itself. It may need a dense matrix of K's size. */
double pqn_ggm_exact_logdet(const pqn_ggm_precision *k, int threads);

/* That in steps, for many matrices of one pattern: the order of elimination;
 * the factorisation, in scratch memory, and its log determinant; and from that,
 * which it spoils, the inverse's entries on the pattern. */
typedef struct pqn_ggm_factor pqn_ggm_factor;
pqn_ggm_factor *pqn_ggm_new_factor(const pqn_ggm_precision *k);
double pqn_ggm_factorise(pqn_ggm_factor *f, const pqn_ggm_precision *k,
                         int threads);
void pqn_ggm_invert_pattern(const pqn_ggm_factor *f,
                            const pqn_ggm_precision *out, int threads);

/* Shrinks the edges until the diagonal dominates, which needs no factorisation.
 */
void pqn_ggm_make_dominant(pqn_ggm_precision *k);

/* Shrinks the edges, if need be, until K is positive definite. The diagonal
 * must be positive. Returns log det K. */
double pqn_ggm_make_definite(pqn_ggm_precision *k, pqn_routes *routes);

#endif
