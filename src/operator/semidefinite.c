/* Projection onto the positive semidefinite cone: symmetrise, and drop the
 * negative eigenvalues (Higham, 1988). The result is built as B B', so it is
 * exactly symmetric. */
#include <math.h>

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/spectral.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

static void symmetrise(size_t n, const double *x, double *out) {
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++)
      out[i + j * n] = x[i + j * n] / 2 + x[j + i * n] / 2;
}

static void project(void *state, const double *x, double step, double *out) {
  const pqn_spectral *s = state;
  const size_t n = s->rows;
  (void)step;
  symmetrise(n, x, s->matrix);
  pqn_eigen(s);
  pqn_poll();
  size_t dropped = 0;
  while (dropped < n && s->values[dropped] < 0) dropped++;
  if (dropped == 0) {
    symmetrise(n, x, out);
  } else {
    for (size_t j = dropped; j < n; j++)
      pqn_scale(n, sqrt(s->values[j]), s->matrix + j * n, s->matrix + j * n);
    pqn_fill(n * n, 0, out);
    pqn_syrk(false, n, n - dropped, 1, s->matrix + dropped * n, n, 1, out, n);
  }
  pqn_mirror_lower(n, out, n);
}

pqn_operator pqn_build_psd(pqn_term term) {
  const size_t order = pqn_term_rows(term);
  if (term.n / order != order) pqn_fail("The matrix must be square.");
  pqn_spectral *s = PQN_ALLOC(pqn_spectral, 1);
  *s = pqn_eigen_workspace(order);
  return (pqn_operator){.n = term.n, .state = s, .prox = project};
}
