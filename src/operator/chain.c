/* A sum whose prox is one prox after another. That holds when the second prox
 * keeps every subgradient of the first function (Yu, 2013): one that keeps
 * signs may follow L1, and one that keeps order may follow total variation. */
#include "linalg/runtime.h"
#include "operator/catalogue.h"

typedef struct {
  pqn_operator first, second;
} chain;

static void prox(void *state, const double *x, double step, double *out) {
  const chain *s = state;
  s->first.prox(s->first.state, x, step, out);
  s->second.prox(s->second.state, out, step, out);
}

static double value(void *state, const double *x) {
  const chain *s = state;
  return (s->first.value ? s->first.value(s->first.state, x) : 0) +
         (s->second.value ? s->second.value(s->second.state, x) : 0);
}

pqn_operator pqn_chain(pqn_operator first, pqn_operator second) {
  chain *s = PQN_ALLOC(chain, 1);
  *s = (chain){first, second};
  const pqn_operator *bounded = second.lower ? &second : &first;
  return (pqn_operator){.n = first.n,
                        .state = s,
                        .prox = prox,
                        .value = first.value || second.value ? value : NULL,
                        .lower = bounded->lower,
                        .upper = bounded->upper};
}
