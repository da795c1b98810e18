/* Symmetric eigenvalue and singular value decompositions, through LAPACK, with
 * a workspace that is taken once and used many times. Matrices are column-major
 * and tightly packed. */
#ifndef PQN_LINALG_SPECTRAL_H
#define PQN_LINALG_SPECTRAL_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t rows, columns;
  double *matrix; /* the caller fills it; a decomposition overwrites it */
  double *values; /* k = min(rows, columns) of them */
  double *left;   /* rows x k; not for eigenvalues */
  double *right;  /* k x columns, a vector in each row; not for eigenvalues */
  double *work;
  int *int_work;
  int work_size, int_work_size;
} pqn_spectral;

pqn_spectral pqn_eigen_workspace(size_t n);
/* Reads the lower triangle. The values rise, and `matrix` gets the vectors. */
void pqn_eigen(const pqn_spectral *s);

pqn_spectral pqn_svd_workspace(size_t rows, size_t columns);
/* The values fall. `left` and `right` are written only if `vectors` is set. */
void pqn_svd(const pqn_spectral *s, bool vectors);

#endif
