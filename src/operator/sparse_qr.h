/* The QR factors of independent columns that come and go, sparse or dense.
 *
 * Column j has a pivot coordinate. Q' takes it to zero everywhere but at the
 * pivots of columns 0 to j, which makes R triangular. */
#ifndef PQN_OPERATOR_SPARSE_QR_H
#define PQN_OPERATOR_SPARSE_QR_H

#include "linalg/design.h"

typedef struct pqn_qr pqn_qr;

/* For up to `most` columns of n elements, with room for `room` rotations and as
 * many entries of R. Call pqn_qr_clear() first: this writes to no array. */
pqn_qr *pqn_qr_new(size_t n, size_t most, size_t room);
void pqn_qr_clear(pqn_qr *qr);

/* Factors that outgrow their room take more scratch memory. Call this before
 * that is released. It returns false if they had, and must now be cleared. */
bool pqn_qr_keep(pqn_qr *qr);

/* The rotations and entries that are stored, which is what a solve costs. */
size_t pqn_qr_cost(const pqn_qr *qr);

/* The least distance of a column from the span of those before it. */
double pqn_qr_least_pivot(const pqn_qr *qr);

/* Takes up the column scale * units * a, and returns its distance from the span
 * of the others. That is exactly 0 if it depends on them. */
double pqn_qr_load(pqn_qr *qr, pqn_column a, double scale, const double *units);
/* The combination of the others that is closest to that column. */
void pqn_qr_coefficients(pqn_qr *qr, double *out);
/* Makes it the last column. Its distance must be positive. */
void pqn_qr_append(pqn_qr *qr);

/* Returns how many columns are left. Rounding may take some later ones too,
 * and then the factors must be cleared. */
size_t pqn_qr_remove(pqn_qr *qr, size_t position);

/* Below, v has n elements, and c has one for each column. */

/* c = the pivots' part of Q'v. Overwrites v. */
void pqn_qr_reduce(const pqn_qr *qr, double *v, double *c);
/* v = Q times c at the pivots, and zeros elsewhere. */
void pqn_qr_expand(const pqn_qr *qr, const double *c, double *v);
/* Overwrite c with the solution of R'y = c, and of R y = c. */
void pqn_qr_solve_transposed(pqn_qr *qr, double *c);
void pqn_qr_solve(pqn_qr *qr, double *c);

#endif
