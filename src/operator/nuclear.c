/* The nuclear norm, whose prox shrinks the singular values (Cai, Candes and
 * Shen, 2010). */
#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/spectral.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

typedef struct {
  pqn_spectral svd;
  double lambda;
} nuclear;

/* Returns the number of singular values. */
static size_t decompose(const pqn_spectral *svd, const double *x,
                        bool vectors) {
  pqn_copy(svd->rows * svd->columns, x, svd->matrix);
  pqn_svd(svd, vectors);
  pqn_poll();
  return pqn_min_size(svd->rows, svd->columns);
}

static void prox(void *state, const double *x, double step, double *out) {
  const nuclear *s = state;
  const pqn_spectral *svd = &s->svd;
  const size_t rows = svd->rows, count = decompose(svd, x, true);
  const double amount = step * s->lambda;
  size_t rank = 0;
  for (; rank < count && svd->values[rank] > amount; rank++) {
    double *vector = svd->left + rank * rows;
    pqn_scale(rows, svd->values[rank] - amount, vector, vector);
  }
  pqn_fill(rows * svd->columns, 0, out);
  pqn_gemm(false, false, rows, svd->columns, rank, 1, svd->left, rows,
           svd->right, count, 1, out, rows);
}

static double value(void *state, const double *x) {
  const nuclear *s = state;
  const size_t count = decompose(&s->svd, x, false);
  return s->lambda * pqn_sum(count, s->svd.values);
}

pqn_operator pqn_build_nuclear(pqn_term term) {
  const size_t rows = pqn_term_rows(term);
  nuclear *s = PQN_ALLOC(nuclear, 1);
  *s = (nuclear){pqn_svd_workspace(rows, term.n / rows),
                 pqn_term_number(term, "lambda")};
  return (pqn_operator){.n = term.n, .state = s, .prox = prox, .value = value};
}
