/* LAPACK's divide-and-conquer decompositions. */
#include "linalg/spectral.h"

#include "linalg/fortran.h"

static void check(int info) {
  if (info != 0)
    pqn_fail("LAPACK could not decompose a matrix (code %d); its values may be "
             "too large.",
             info);
}

void pqn_eigen(const pqn_spectral *s) {
  const int n = pqn_fortran_int(s->rows);
  int info = 0;
  F77_CALL(dsyevd)
  ("V", "L", &n, s->matrix, &n, s->values, s->work, &s->work_size, s->int_work,
   &s->int_work_size, &info FCONE FCONE);
  check(info);
}

pqn_spectral pqn_eigen_workspace(size_t n) {
  /* LAPACK's minimum, and room for its blocked reduction. */
  const size_t work = 1 + 70 * n + 2 * n * n, int_work = 3 + 5 * n;
  return (pqn_spectral){.rows = n,
                        .columns = n,
                        .matrix = PQN_ALLOC(double, (n * n)),
                        .values = PQN_ALLOC(double, n),
                        .work = PQN_ALLOC(double, work),
                        .int_work = PQN_ALLOC(int, int_work),
                        .work_size = pqn_fortran_int(work),
                        .int_work_size = pqn_fortran_int(int_work)};
}

void pqn_svd(const pqn_spectral *s, bool vectors) {
  const int m = pqn_fortran_int(s->rows), n = pqn_fortran_int(s->columns);
  const int k = m < n ? m : n;
  int info = 0;
  F77_CALL(dgesdd)
  (vectors ? "S" : "N", &m, &n, s->matrix, &m, s->values, s->left, &m, s->right,
   &k, s->work, &s->work_size, s->int_work, &info FCONE);
  check(info);
}

pqn_spectral pqn_svd_workspace(size_t rows, size_t columns) {
  const size_t k = pqn_min_size(rows, columns);
  /* Enough for either job, with room for blocked reductions. */
  const size_t work = 4 * k * k + 80 * k + 2 * (rows + columns);
  return (pqn_spectral){.rows = rows,
                        .columns = columns,
                        .matrix = PQN_ALLOC(double, (rows * columns)),
                        .values = PQN_ALLOC(double, k),
                        .left = PQN_ALLOC(double, (rows * k)),
                        .right = PQN_ALLOC(double, (k * columns)),
                        .work = PQN_ALLOC(double, work),
                        .int_work = PQN_ALLOC(int, 8 * k),
                        .work_size = pqn_fortran_int(work)};
}
