/* Inference on one sequence of a linear-chain conditional random field
 * (Lafferty, McCallum and Pereira 2001). The labels y have the score
 *
 *   start[y_1] + sum over t of x_t' W[, y_t]
 *              + sum over t > 1 of transition[y_(t-1), y_t] + end[y_n],
 *
 * and a probability in proportion to its exponential. The weights are a table
 * with a column for each label. Its rows are the features, the start, the end,
 * and the transitions from each label. Functions that take a `pqn_crf_lattice`
 * call no R, so they may run in a parallel region. */
#ifndef PQN_LOSS_CRF_CHAIN_H
#define PQN_LOSS_CRF_CHAIN_H

#include <stdbool.h>
#include <stddef.h>

/* Tokens in order, with their features in compressed rows. Numbers count from
 * 0, and no sequence is empty. */
typedef struct {
  size_t sequences, features, labels;
  const int *first_token; /* of each sequence, and then the number of tokens */
  const int *first_entry; /* of each token, and then the number of entries */
  const int *feature;     /* of each entry */
  const double *value;    /* of each entry; NULL if all are 1 */
  const int *label;       /* of each token; NULL if they are not known */
} pqn_crf_data;

static inline size_t pqn_crf_tokens(const pqn_crf_data *data) {
  return (size_t)data->first_token[data->sequences];
}

static inline size_t pqn_crf_entries(const pqn_crf_data *data) {
  return (size_t)data->first_entry[pqn_crf_tokens(data)];
}

static inline size_t pqn_crf_rows(const pqn_crf_data *data) {
  return data->features + 2 + data->labels;
}

/* The weights in the form that the kernels read. Every row, here and in a
 * lattice, is padded to `width` doubles. */
typedef struct {
  pqn_crf_data data;
  size_t width;
  double *table;
  double *transition;     /* its last rows */
  double *padding;        /* a row: 0 for a label, and otherwise -Inf */
  double largest;         /* of the transitions */
  bool in_logs;           /* are they too far apart to exponentiate? */
  double *ahead, *behind; /* transition - largest, and its transpose; unless
                             in logs, their exponentials */
} pqn_crf_chain;

/* All the weights are zero. The data's arrays are borrowed. */
pqn_crf_chain pqn_crf_new_chain(const pqn_crf_data *data);

/* Copies rows of `labels` weights to the table. */
void pqn_crf_set_weights(pqn_crf_chain *chain, const double *weights);

/* Must follow any change to the table, and precede inference. */
void pqn_crf_prepare(pqn_crf_chain *chain);

/* One sequence's workspace, with a row for each token. */
typedef struct {
  size_t first, length; /* of the sequence, in tokens */
  double *marginal;     /* each label's probability */
  double *forward, *backward, *scale, *row;
} pqn_crf_lattice;

/* Room for the longest sequence. */
pqn_crf_lattice pqn_crf_new_lattice(const pqn_crf_chain *chain);

/* Finds the marginals of a sequence. Returns the negative log-probability of
 * its labels, or 0 if they are not known. */
double pqn_crf_infer(const pqn_crf_chain *chain, size_t sequence,
                     pqn_crf_lattice *lattice);

/* Each of these follows pqn_crf_infer(), adds to a padded table, and spoils the
 * lattice. The curvature is the Hessian's diagonal without the covariances
 * between tokens. */
void pqn_crf_add_gradient(const pqn_crf_chain *chain,
                          const pqn_crf_lattice *lattice, double *table);
void pqn_crf_add_curvature(const pqn_crf_chain *chain,
                           const pqn_crf_lattice *lattice, double *table);

/* Writes the most probable labels of a sequence at its tokens' places in
 * `label`; of a tie, the earliest. Returns false if the scores overflow. */
bool pqn_crf_viterbi(const pqn_crf_chain *chain, size_t sequence,
                     pqn_crf_lattice *lattice, int *label);

#endif
