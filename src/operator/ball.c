/* Projection onto a norm ball: thresholding for the L1 norm, and scaling for
 * the Euclidean norm. The maximum norm's ball is a box. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/scaled.h"
#include "operator/threshold.h"

typedef struct {
  size_t n;
  double radius;
  double *scratch;
  double guess; /* the last scaled projection's multiplier */
} ball;

static void project_l1(void *state, const double *x, double step, double *out) {
  const ball *s = state;
  (void)step;
  pqn_project_l1_ball(s->n, x, s->radius, s->scratch, out);
}

static void project_l2(void *state, const double *x, double step, double *out) {
  const ball *s = state;
  (void)step;
  pqn_scale(s->n, pqn_min(s->radius / pqn_norm(s->n, x), 1), x, out);
}

static void scaled_l1(void *state, const double *x, const double *steps,
                      double *out) {
  ball *s = state;
  pqn_scaled_l1_ball(s->n, x, steps, s->radius, &s->guess, out);
}

static void scaled_l2(void *state, const double *x, const double *steps,
                      double *out) {
  ball *s = state;
  pqn_scaled_l2_ball(s->n, x, steps, s->radius, &s->guess, out);
}

pqn_operator pqn_build_ball(pqn_term term) {
  const size_t n = term.n;
  const double radius = pqn_term_number(term, "radius");
  const bool l1 = pqn_term_norm(term) == PQN_NORM_1;
  ball *s = PQN_ALLOC(ball, 1);
  *s = (ball){n, radius, l1 ? PQN_ALLOC(double, n) : NULL, 0};
  return (pqn_operator){.n = n,
                        .state = s,
                        .prox = l1 ? project_l1 : project_l2,
                        .scaled_prox = l1 ? scaled_l1 : scaled_l2};
}
