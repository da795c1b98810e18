/* The entries of a covariance matrix that is too large to form. */
#include "bridge/read_pairs.h"

#include <math.h>
#include <stdint.h>

#include "bridge/entry.h"
#include "bridge/settings.h"

const double *pqn_read_row_weights(SEXP settings, size_t n) {
  const double *given = pqn_get_optional_doubles(settings, "weights", n);
  if (!given) return NULL;
  double largest = 0, *weights = PQN_ALLOC(double, n);
  for (size_t i = 0; i < n; i++) {
    if (!(given[i] > 0) || isinf(given[i]))
      pqn_fail("`weights` must be positive and finite.");
    largest = pqn_max(largest, given[i]);
  }
  const int exponent = ilogb(largest);
  for (size_t i = 0; i < n; i++)
    weights[i] = pqn_max(ldexp(given[i], -exponent), 1e-70);
  return weights;
}

const pqn_pearson *pqn_read_pearson(SEXP list, size_t *p) {
  SEXP x = pqn_field(list, "data");
  const int *dim = pqn_as_ints(Rf_getAttrib(x, R_DimSymbol), 2, "dim");
  if (dim[0] < 1 || dim[1] < 1) pqn_fail("The matrix is empty.");
  const size_t n = (size_t)dim[0];
  *p = (size_t)dim[1];
  return pqn_pearson_new(
      n, *p, pqn_as_doubles(x, n * *p, "data"), pqn_read_row_weights(list, n),
      pqn_get_flag(list, "standardize"), pqn_read_threads(list));
}

/* The `diagonal`, and a `sample` of so many other entries. They are drawn by a
 * fixed linear congruential sequence (Knuth's), so R's seed is not touched. */
SEXP pqn_call_sample_pairs(SEXP list) {
  size_t p;
  const pqn_pearson *c = pqn_read_pearson(list, &p);
  const size_t count = p > 1 ? pqn_get_size(list, "count") : 0;
  const char *names[] = {"diagonal", "sample", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *diagonal = pqn_set_vector(out, "diagonal", p);
  double *sample = pqn_set_vector(out, "sample", count);
  for (size_t j = 0; j < p; j++) diagonal[j] = pqn_pearson_entry(c, j, j);
  uint64_t state = 1;
  for (size_t e = 0; e < count; e++) {
    /* Each column has its share of the pairs, and stays in the cache for them.
     */
    const size_t i = e * p / count;
    state = state * 6364136223846793005U + 1442695040888963407U;
    sample[e] =
        pqn_pearson_entry(c, i, (i + 1 + (size_t)(state >> 33) % (p - 1)) % p);
    if (e % 1024 == 0) pqn_poll();
  }
  UNPROTECT(1);
  return out;
}

/* The `i`, `j` and `x` of the pairs above the list's `level`, or NULL if there
 * are more than its `most`. `tick` is called with the share that is done. */
SEXP pqn_call_large_pairs(SEXP list, SEXP tick) {
  size_t p, count;
  const pqn_pearson *c = pqn_read_pearson(list, &p);
  const pqn_pair_search search = {
      pqn_get_number(list, "level"), pqn_get_size(list, "most"),
      pqn_read_threads(list), pqn_show_progress, tick};
  const pqn_pair *pair = pqn_large_pairs(c, &search, &count);
  if (count > search.most) return R_NilValue;
  const char *names[] = {"i", "j", "x", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int *i = INTEGER(pqn_set(out, "i", Rf_allocVector(INTSXP, (R_xlen_t)count)));
  int *j = INTEGER(pqn_set(out, "j", Rf_allocVector(INTSXP, (R_xlen_t)count)));
  double *x = pqn_set_vector(out, "x", count);
  for (size_t e = 0; e < count; e++) {
    i[e] = pair[e].row + 1;
    j[e] = pair[e].column + 1;
    x[e] = pair[e].value;
  }
  UNPROTECT(1);
  return out;
}
