/* Each index is checked, since a stored fit may have been edited. */
#include "bridge/read_ggm.h"

#include <math.h>
#include <string.h>

#include "bridge/read_pairs.h"

static const int *read_groups(SEXP spec, size_t p, size_t *count) {
  const int *labels = pqn_get_ints(spec, "group", p);
  int *group = PQN_ALLOC(int, p);
  bool *used = PQN_ALLOC_ZEROS(bool, p);
  for (size_t j = 0; j < p; j++) {
    if (labels[j] < 1 || (size_t)labels[j] > p)
      pqn_fail("`group` is out of range.");
    group[j] = labels[j] - 1;
    used[group[j]] = true;
    *count = pqn_max_size(*count, (size_t)labels[j]);
  }
  if (memchr(used, false, *count)) pqn_fail("`group` has an empty group.");
  return group;
}

/* The list of pqn_read_pearson(), which is also one of pqn_read_precision(). If
 * `only_listed`, the values of its pairs are found here. */
static const pqn_ggm_pairs *read_pairs(SEXP list, size_t p) {
  size_t columns;
  pqn_ggm_pairs *pairs = PQN_ALLOC(pqn_ggm_pairs, 1);
  *pairs = (pqn_ggm_pairs){
      pqn_read_precision(list),          pqn_get_number(list, "level"),
      pqn_get_flag(list, "only_listed"), pqn_pearson_or_zero,
      pqn_read_pearson(list, &columns),  pqn_get_number(list, "most_entries"),
      pqn_get_flag(list, "cheap")};
  if (columns != p || pairs->listed.p != p)
    pqn_fail("`cov` has the wrong size.");
  for (size_t e = 0; pairs->only_listed && e < pairs->listed.count; e++) {
    pqn_ggm_edge *edge = pairs->listed.edge + e;
    edge->value = pqn_pearson_or_zero(pairs->state, (size_t)edge->row,
                                      (size_t)edge->column);
    if (e % 1024 == 0) pqn_poll();
  }
  return pairs;
}

pqn_ggm pqn_read_ggm(SEXP spec) {
  const size_t p = pqn_get_size(spec, "p");
  if (p < 1 || p > INT_MAX) pqn_fail("`p` is out of range.");
  pqn_ggm model = {
      .p = p, .penalize_diagonal = pqn_get_flag(spec, "penalize_diagonal")};
  if (TYPEOF(pqn_field(spec, "cov")) == VECSXP) {
    model.pairs = read_pairs(pqn_field(spec, "cov"), p);
    return model;
  }
  model.cov = pqn_get_doubles(spec, "cov", p * p);
  if (Rf_isNull(pqn_field(spec, "group"))) {
    model.weights = pqn_get_optional_doubles(spec, "weights", p * p);
  } else {
    model.group = read_groups(spec, p, &model.groups);
    model.weights =
        pqn_get_doubles(spec, "weights", model.groups * model.groups);
    model.max_norm = isinf(pqn_get_number(spec, "norm"));
  }
  return model;
}

pqn_ggm_precision pqn_read_precision(SEXP list) {
  const size_t p = (size_t)Rf_xlength(pqn_field(list, "diagonal"));
  const size_t count = (size_t)Rf_xlength(pqn_field(list, "x"));
  const int *i = pqn_get_ints(list, "i", count);
  const int *j = pqn_get_ints(list, "j", count);
  const double *x = pqn_get_doubles(list, "x", count);
  const pqn_ggm_precision k = {
      p, pqn_clone(p, pqn_get_doubles(list, "diagonal", p)),
      PQN_ALLOC(pqn_ggm_edge, count), count, count};
  for (size_t e = 0; e < count; e++) {
    if (i[e] < 1 || i[e] >= j[e] || (size_t)j[e] > p)
      pqn_fail("The precision matrix has an entry out of range.");
    k.edge[e] = (pqn_ggm_edge){i[e] - 1, j[e] - 1, x[e]};
  }
  return k;
}

pqn_ggm_target pqn_read_ggm_target(SEXP list, size_t p) {
  const size_t n = (size_t)Rf_xlength(pqn_field(list, "weights"));
  return (pqn_ggm_target){pqn_get_optional_doubles(list, "products", p * p), n,
                          n > 0 ? pqn_get_doubles(list, "rows", p * n) : NULL,
                          n > 0 ? pqn_get_doubles(list, "weights", n) : NULL};
}
