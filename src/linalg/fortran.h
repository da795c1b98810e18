/* R's BLAS and LAPACK, for the files of this folder that wrap them. */
#ifndef PQN_LINALG_FORTRAN_H
#define PQN_LINALG_FORTRAN_H

#include <Rconfig.h>

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <limits.h>

#include "linalg/runtime.h"

/* A dimension as Fortran's 32-bit integer. */
static inline int pqn_fortran_int(size_t n) {
  if (n > INT_MAX) pqn_fail("A matrix dimension is too large for BLAS.");
  return (int)n;
}

#endif
