/* A sum whose prox is one prox after another. That holds when the second prox
 * keeps every subgradient of the first function (Yu, 2013): one that keeps
 * signs may follow L1, and one that keeps order may follow total variation.
 *
 * With a step for each coordinate, an operator on groups still keeps signs and
 * a clip still keeps order, but shrinking does not. A ridge term then belongs
 * to the metric, which it changes for the other operator. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"
#include "operator/scaled.h"

typedef struct {
  pqn_operator first, second;
  double ridge;
} chain;

static void prox(void *state, const double *x, double step, double *out) {
  const chain *s = state;
  s->first.prox(s->first.state, x, step, out);
  s->second.prox(s->second.state, out, step, out);
}

static void shrink_first(void *state, const double *x, const double *steps,
                         double *out) {
  const chain *s = state;
  const void *mark = pqn_mark();
  s->first.scaled_prox(s->first.state, x, steps, out);
  if (s->ridge > 0) {
    double *damped = PQN_ALLOC(double, s->first.n);
    for (size_t i = 0; i < s->first.n; i++)
      damped[i] = steps[i] / (1 + s->ridge * steps[i]);
    steps = damped;
  }
  s->second.scaled_prox(s->second.state, out, steps, out);
  pqn_release(mark);
}

static void clip_last(void *state, const double *x, const double *steps,
                      double *out) {
  const chain *s = state;
  const size_t n = s->first.n;
  const void *mark = pqn_mark();
  if (s->ridge > 0) {
    double *damped = PQN_ALLOC(double, n);
    pqn_damp(n, s->ridge, x, steps, out, damped);
    x = out;
    steps = damped;
  }
  s->first.scaled_prox(s->first.state, x, steps, out);
  if (s->second.lower) pqn_clamp(n, out, s->second.lower, s->second.upper, out);
  pqn_release(mark);
}

static double value(void *state, const double *x) {
  const chain *s = state;
  return (s->first.value ? s->first.value(s->first.state, x) : 0) +
         (s->second.value ? s->second.value(s->second.state, x) : 0);
}

/* The prox is `second`'s of `first`'s. `damping` repeats the weight of the
 * separable one's ridge term, or is 0. Two values of `form` give a scaled prox:
 *
 *   "shrink_first"  first is L1, signs and ridge, and second keeps signs;
 *   "clip_last"     second is only bounds and ridge. */
pqn_operator pqn_build_chain(pqn_term term) {
  const pqn_operator first = pqn_term_operator(pqn_term_part(term, "first"));
  const pqn_operator second = pqn_term_operator(pqn_term_part(term, "second"));
  chain *s = PQN_ALLOC(chain, 1);
  *s = (chain){first, second, pqn_term_number(term, "damping")};
  const pqn_operator *bounded = second.lower ? &second : &first;
  pqn_operator op = {.n = term.n,
                     .state = s,
                     .prox = prox,
                     .value = first.value || second.value ? value : NULL,
                     .lower = bounded->lower,
                     .upper = bounded->upper};
  if (first.scaled_prox && second.scaled_prox) {
    if (pqn_term_equals(term, "form", "shrink_first"))
      op.scaled_prox = shrink_first;
    if (pqn_term_equals(term, "form", "clip_last")) op.scaled_prox = clip_last;
  }
  return op;
}
