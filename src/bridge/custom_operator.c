/* Operators that call R functions. R code has wrapped the user's functions, to
 * give them the shape of `par` and to check what they return. */
#include "bridge/values.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

typedef struct {
  size_t n;
  SEXP prox, value;
} closures;

static void prox(void *state, const double *x, double step, double *out) {
  const closures *s = state;
  SEXP point = PROTECT(pqn_new_doubles(s->n, x));
  SEXP size = PROTECT(Rf_ScalarReal(step));
  SEXP call = PROTECT(Rf_lang3(s->prox, point, size));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  pqn_copy(s->n, pqn_as_doubles(result, s->n, "prox"), out);
  UNPROTECT(4);
}

static double value(void *state, const double *x) {
  const closures *s = state;
  SEXP point = PROTECT(pqn_new_doubles(s->n, x));
  SEXP call = PROTECT(Rf_lang2(s->value, point));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  const double penalty = *pqn_as_doubles(result, 1, "value");
  UNPROTECT(3);
  return penalty;
}

pqn_operator pqn_build_custom(pqn_term term) {
  closures *s = PQN_ALLOC(closures, 1);
  *s = (closures){term.n, pqn_field(term.fields, "prox"),
                  pqn_field(term.fields, "value")};
  const bool is_set = Rf_isNull(s->value);
  if (!Rf_isFunction(s->prox) || !(is_set || Rf_isFunction(s->value)))
    pqn_fail("`prox` and `value` must be functions.");
  return (pqn_operator){
      .n = term.n, .state = s, .prox = prox, .value = is_set ? NULL : value};
}
