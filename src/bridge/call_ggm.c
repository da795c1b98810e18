/* Entry points for one Gaussian model, or one of its fits. */
#include <math.h>

#include "bridge/entry.h"
#include "bridge/read_ggm.h"
#include "bridge/settings.h"
#include "linalg/tiled_factor.h"

SEXP pqn_call_ggm_largest_lambda(SEXP spec) {
  const pqn_ggm model = pqn_read_ggm(spec);
  if (!model.cov) pqn_fail("`cov` must be a matrix.");
  return Rf_ScalarReal(pqn_ggm_largest_lambda(&model));
}

/* The loss of one precision on a target, as pqn_ggm_score() has it. */
SEXP pqn_call_ggm_loss(SEXP precision, SEXP trace, SEXP rows) {
  pqn_ggm_fit fit = {.precision = pqn_read_precision(precision),
                     .trace = *pqn_as_doubles(trace, 1, "trace"),
                     .logdet = NAN,
                     .routes = *pqn_new_routes()};
  const pqn_ggm_target target = pqn_read_ggm_target(rows, fit.precision.p);
  pqn_ggm_score(&target, 1, &fit, 1);
  return Rf_ScalarReal(fit.loss);
}

/* The dense inverse, or NULL if there is none. `component` numbers the
 * connected components from 1. */
SEXP pqn_call_ggm_inverse(SEXP precision, SEXP component) {
  const pqn_ggm_precision k = pqn_read_precision(precision);
  const int *label = pqn_as_ints(component, k.p, "component");
  for (size_t j = 0; j < k.p; j++)
    if (label[j] < 1 || (size_t)label[j] > k.p)
      pqn_fail("`component` is out of range.");
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)k.p, (int)k.p));
  const bool definite = pqn_ggm_invert(&k, label, REAL(out));
  UNPROTECT(1);
  return definite ? out : R_NilValue;
}

/* Is the square matrix positive definite once `ridge` is on its diagonal? */
SEXP pqn_call_is_definite(SEXP matrix, SEXP ridge) {
  const size_t p = (size_t)Rf_xlength(ridge);
  const double *added = pqn_as_doubles(ridge, p, "ridge");
  double *a = pqn_clone(p * p, pqn_as_doubles(matrix, p * p, "cov"));
  for (size_t j = 0; j < p; j++) a[j + j * p] += added[j];
  return Rf_ScalarLogical(pqn_tiled_cholesky(p, a, p, 1));
}
