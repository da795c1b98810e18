/* Projection onto the simplex: max(x - t, 0), for the t of threshold.c. */
#include "linalg/runtime.h"
#include "operator/catalogue.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  size_t n;
  double total;
  double *scratch;
  double guess; /* the last scaled projection's multiplier */
} simplex;

static void project(void *state, const double *x, double step, double *out) {
  const simplex *s = state;
  (void)step;
  pqn_project_simplex(s->n, x, s->total, s->scratch, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  simplex *s = state;
  pqn_scaled_simplex(s->n, x, steps, s->total, &s->guess, out);
}

pqn_operator pqn_simplex(size_t n, double total) {
  simplex *s = PQN_ALLOC(simplex, 1);
  *s = (simplex){n, total, PQN_ALLOC(double, n), 0};
  return (pqn_operator){
      .n = n, .state = s, .prox = project, .scaled_prox = scaled_project};
}

pqn_operator pqn_build_simplex(pqn_term term) {
  return pqn_simplex(term.n, pqn_term_number(term, "total"));
}
