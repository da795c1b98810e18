/* Forward-backward with scaling (Rabiner 1989), and Viterbi's algorithm.
 *
 * If the transitions lie within R of each other, changing one token's label
 * changes the rest of a path's score by at most 2 R. So a label whose own score
 * is far more than 2 R below the token's best has no weight, and nothing that
 * matters can underflow. Transitions further apart are summed in logarithms. */
#include "loss/crf/chain.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* R above, and the score to which lower ones are raised. */
static const double WIDEST_RANGE = 100, LEAST_SCORE = -250;

/* Rows are whole vectors of any instruction set. */
enum { WIDEST_VECTOR = 8 };

/* n multiples of rows that are `width` apart. */
typedef struct {
  size_t n;
  const int *index;     /* of each row; NULL for the first n */
  const double *weight; /* of each, `stride` apart; NULL if all are 1 */
  size_t stride, width;
} row_terms;

static inline __attribute__((nonnull)) row_terms
dense_terms(size_t n, const double *weight, size_t stride, size_t width) {
  return (row_terms){n, NULL, weight, stride, width};
}

static inline row_terms entries_of(const pqn_crf_data *data, size_t token,
                                   size_t width) {
  const int first = data->first_entry[token];
  return (row_terms){(size_t)(data->first_entry[token + 1] - first),
                     data->feature + first,
                     data->value ? data->value + first : NULL, 1, width};
}

/* Subtracts log(sum(exp(x))) from x, and returns it. */
static double normalise_logs(size_t n, double *x) {
  double top = x[0], sum = 0;
  for (size_t j = 1; j < n; j++) top = pqn_max(x[j], top);
  for (size_t j = 0; j < n; j++) sum += exp(x[j] - top);
  const double rest = log(sum);
  for (size_t j = 0; j < n; j++) x[j] = (x[j] - top) - rest;
  return top + rest;
}

#define PQN_KERNEL_FILE "loss/crf/chain_kernels.h"
#include "linalg/each_isa.h"

pqn_crf_chain pqn_crf_new_chain(const pqn_crf_data *data) {
  const size_t labels = data->labels;
  const size_t width =
      (labels + WIDEST_VECTOR - 1) / WIDEST_VECTOR * WIDEST_VECTOR;
  pqn_crf_chain chain = {.data = *data,
                         .width = width,
                         .table = pqn_zeros(pqn_crf_rows(data) * width),
                         .padding = pqn_filled(width, -INFINITY),
                         .ahead = pqn_zeros(labels * width),
                         .behind = pqn_zeros(labels * width)};
  chain.transition = chain.table + (data->features + 2) * width;
  pqn_fill(labels, 0, chain.padding);
  return chain;
}

void pqn_crf_set_weights(pqn_crf_chain *chain, const double *weights) {
  const size_t labels = chain->data.labels;
  for (size_t r = 0; r < pqn_crf_rows(&chain->data); r++)
    pqn_copy(labels, weights + r * labels, chain->table + r * chain->width);
}

void pqn_crf_prepare(pqn_crf_chain *chain) {
  const size_t labels = chain->data.labels, width = chain->width;
  double least = INFINITY, largest = -INFINITY;
  for (size_t i = 0; i < labels; i++)
    for (size_t j = 0; j < labels; j++) {
      least = pqn_min(chain->transition[i * width + j], least);
      largest = pqn_max(chain->transition[i * width + j], largest);
    }
  chain->largest = largest;
  chain->in_logs = largest - least > WIDEST_RANGE;
  for (size_t i = 0; i < labels; i++)
    for (size_t j = 0; j < labels; j++) {
      const double score = chain->transition[i * width + j] - largest;
      chain->ahead[i * width + j] = chain->behind[j * width + i] =
          chain->in_logs ? score : exp(score);
    }
}

pqn_crf_lattice pqn_crf_new_lattice(const pqn_crf_chain *chain) {
  const int *first = chain->data.first_token;
  size_t longest = 0;
  for (size_t s = 0; s < chain->data.sequences; s++)
    longest = pqn_max_size(longest, (size_t)(first[s + 1] - first[s]));
  pqn_crf_lattice lattice = {.scale = PQN_ALLOC(double, longest),
                             .row = PQN_ALLOC(double, chain->width)};
  PQN_ALLOC_EACH(longest * chain->width, &lattice.marginal, &lattice.forward,
                 &lattice.backward);
  return lattice;
}

static double score(const pqn_crf_chain *chain, size_t sequence,
                    pqn_crf_lattice *lattice) {
  const int *first = chain->data.first_token + sequence;
  lattice->first = (size_t)first[0];
  lattice->length = (size_t)(first[1] - first[0]);
  return PQN_DISPATCH(score)(chain, lattice);
}

double pqn_crf_infer(const pqn_crf_chain *chain, size_t sequence,
                     pqn_crf_lattice *lattice) {
  const double shortfall = score(chain, sequence, lattice);
  const double logs = chain->in_logs
                          ? PQN_DISPATCH(sweep_in_logs)(chain, lattice)
                          : PQN_DISPATCH(sweep)(chain, lattice);
  return chain->data.label ? shortfall + logs : 0;
}

void pqn_crf_add_gradient(const pqn_crf_chain *chain,
                          const pqn_crf_lattice *lattice, double *table) {
  const size_t width = chain->width;
  const int *y = chain->data.label + lattice->first;
  double *pairs = table + (chain->transition - chain->table);
  for (size_t t = 0; t < lattice->length; t++) {
    lattice->marginal[t * width + (size_t)y[t]] -= 1;
    if (t > 0) pairs[(size_t)y[t - 1] * width + (size_t)y[t]] -= 1;
  }
  PQN_DISPATCH(add_pairs)(chain, lattice, false, pairs);
  PQN_DISPATCH(add_tokens)(chain, lattice, false, table);
}

void pqn_crf_add_curvature(const pqn_crf_chain *chain,
                           const pqn_crf_lattice *lattice, double *table) {
  double *pairs = table + (chain->transition - chain->table);
  PQN_DISPATCH(add_pairs)(chain, lattice, false, pairs);
  PQN_DISPATCH(add_pairs)(chain, lattice, true, pairs);
  PQN_DISPATCH(to_variances)(chain, lattice);
  PQN_DISPATCH(add_tokens)(chain, lattice, true, table);
}

bool pqn_crf_viterbi(const pqn_crf_chain *chain, size_t sequence,
                     pqn_crf_lattice *lattice, int *label) {
  const size_t width = chain->width;
  score(chain, sequence, lattice);
  PQN_DISPATCH(best_paths)(chain, lattice);
  size_t next = 0;
  for (size_t t = lattice->length; t-- > 0;) {
    const double *path = lattice->backward + t * width;
    const double *into = chain->transition + next;
    const bool last = t + 1 == lattice->length;
    double best = -INFINITY;
    for (size_t i = 0; i < chain->data.labels; i++) {
      const double total = path[i] + (last ? 0 : into[i * width]);
      if (isnan(total)) return false;
      if (total > best) next = i;
      best = pqn_max(total, best);
    }
    if (!isfinite(best)) return false;
    label[lattice->first + t] = (int)next;
  }
  return true;
}
