/* Projection onto monotone sequences, by pooling adjacent violators (Ayer and
 * others, 1955). Each point joins a stack of blocks, and each merge removes a
 * block, so the time is linear. A diagonal metric weighs the means. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

typedef struct {
  double mean;
  size_t size;
} block;

typedef struct {
  size_t n;
  double sign; /* -1 turns a falling sequence into a rising one */
  block *stack;
} monotone;

static void write_blocks(const monotone *s, size_t depth, double *out) {
  for (size_t k = 0; k < depth; out += s->stack[k++].size)
    pqn_fill(s->stack[k].size, s->sign * s->stack[k].mean, out);
}

static void project(void *state, const double *x, double step, double *out) {
  const monotone *s = state;
  size_t depth = 0;
  (void)step;
  for (size_t i = 0; i < s->n; i++) {
    block top = {s->sign * x[i], 1};
    while (depth > 0 && s->stack[depth - 1].mean > top.mean) {
      const block below = s->stack[--depth];
      const double share = (double)top.size / (double)(top.size + below.size);
      top.mean = below.mean + share * (top.mean - below.mean);
      top.size += below.size;
    }
    s->stack[depth++] = top;
  }
  write_blocks(s, depth, out);
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  const monotone *s = state;
  const void *mark = pqn_mark();
  double *weights = PQN_ALLOC(double, s->n);
  size_t depth = 0;
  for (size_t i = 0; i < s->n; i++) {
    block top = {s->sign * x[i], 1};
    double weight = 1 / steps[i];
    while (depth > 0 && s->stack[depth - 1].mean > top.mean) {
      const block below = s->stack[--depth];
      const double other = weights[depth], drop = below.mean - top.mean;
      /* Starting from the heavier block keeps its digits. */
      top.mean = weight > other ? top.mean + other / (weight + other) * drop
                                : below.mean - weight / (weight + other) * drop;
      top.size += below.size;
      weight += other;
    }
    weights[depth] = weight;
    s->stack[depth++] = top;
  }
  pqn_release(mark);
  write_blocks(s, depth, out);
}

pqn_operator pqn_build_monotone(pqn_term term) {
  const size_t n = term.n;
  const bool decreasing = pqn_term_flag(term, "decreasing");
  monotone *s = PQN_ALLOC(monotone, 1);
  *s = (monotone){n, decreasing ? -1 : 1, PQN_ALLOC(block, n)};
  return (pqn_operator){
      .n = n, .state = s, .prox = project, .scaled_prox = scaled_project};
}
