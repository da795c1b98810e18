/* Operators that act on each coordinate alone. The prox of
 * l1 |x| + ridge x^2 / 2 on an interval shrinks, scales and then clips. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"
#include "operator/kinds.h"
#include "operator/lanes.h"

typedef struct {
  size_t n;
  const double *l1, *ridge, *lower, *upper; /* each may be NULL */
} separable;

#define PQN_KERNEL_FILE "operator/separable_kernels.h"
#include "linalg/each_isa.h"

static void prox(void *state, const double *x, double step, double *out) {
  const separable *s = state;
  if (s->l1)
    PQN_DISPATCH(shrink)(*s, x, step, out);
  else if (s->lower)
    pqn_clamp(s->n, x, s->lower, s->upper, out);
  else
    pqn_copy(s->n, x, out);
}

static void scaled_prox(void *state, const double *x, const double *steps,
                        double *out) {
  const separable *s = state;
  if (s->l1)
    PQN_DISPATCH(shrink_each)(*s, x, steps, out);
  else
    prox(state, x, 1, out);
}

static double value(void *state, const double *x) {
  return PQN_DISPATCH(penalty)(*(const separable *)state, x);
}

static pqn_operator new_separable(size_t n, const double *l1,
                                  const double *ridge, const double *lower,
                                  const double *upper) {
  separable *s = PQN_ALLOC(separable, 1);
  *s = (separable){n, l1, ridge, lower, upper};
  return (pqn_operator){.n = n,
                        .state = s,
                        .prox = prox,
                        .scaled_prox = scaled_prox,
                        .value = l1 ? value : NULL,
                        .lower = lower,
                        .upper = upper,
                        .separable = !ridge,
                        .l1 = ridge ? NULL : l1};
}

pqn_operator pqn_l1(size_t n, const double *weights, const double *lower,
                    const double *upper) {
  return new_separable(n, weights, NULL, lower, upper);
}

pqn_operator pqn_box(size_t n, const double *lower, const double *upper) {
  return new_separable(n, NULL, NULL, lower, upper);
}

/* Each field may be absent, and `ridge` counts only beside `l1`. */
pqn_operator pqn_build_separable(pqn_term term) {
  const pqn_term_box box = pqn_term_bounds(term);
  const double *l1 = pqn_term_optional(term, "l1", term.n);
  const double *ridge = l1 ? pqn_term_optional(term, "ridge", term.n) : NULL;
  return new_separable(term.n, l1, ridge, box.lower, box.upper);
}
