/* The fields, and the failure, that several kinds of term share. */
#include "operator/term.h"

#include "linalg/runtime.h"

void pqn_fail_disjoint(void) {
  pqn_fail("The constraints have no point in common. Relax one of them.");
}

const double *pqn_term_optional(pqn_term term, const char *name, size_t count) {
  return pqn_term_length(term, name) > 0 ? pqn_term_doubles(term, name, count)
                                         : NULL;
}

pqn_term_box pqn_term_bounds(pqn_term term) {
  const double *lower = pqn_term_optional(term, "lower", term.n);
  return (pqn_term_box){lower,
                        lower ? pqn_term_doubles(term, "upper", term.n) : NULL};
}

pqn_norm_kind pqn_term_norm(pqn_term term) {
  const double norm = pqn_term_number(term, "norm");
  return norm == 1 ? PQN_NORM_1 : norm == 2 ? PQN_NORM_2 : PQN_NORM_INF;
}

pqn_groups pqn_term_groups(pqn_term term) {
  return pqn_groups_from_labels(term.n, pqn_term_ints(term, "groups", term.n),
                                pqn_term_size(term, "n_groups"));
}

size_t pqn_term_rows(pqn_term term) {
  const size_t rows = pqn_term_size(term, "rows");
  if (rows == 0 || term.n % rows != 0)
    pqn_fail("`rows` does not fit the number of variables.");
  return rows;
}
