/* Weighted rows of zeros and ones, stored as one bit an entry. */
#ifndef PQN_LOSS_FIELD_BITS_H
#define PQN_LOSS_FIELD_BITS_H

#include <stddef.h>
#include <stdint.h>

enum { PQN_WORD_BITS = 64 };

/* Row r of a column is bit r % 64 of its word r / 64. The rows that pad the
 * last word are zero, and have zero weight. */
typedef struct {
  size_t rows, words, columns;
  const uint64_t **column; /* `columns` arrays of `words` */
  const double *weight;    /* 64 * words */
} pqn_bits;

static inline size_t pqn_words_for(size_t rows) {
  return (rows + PQN_WORD_BITS - 1) / PQN_WORD_BITS;
}

static inline void pqn_set_bit(uint64_t *column, size_t row) {
  column[row / PQN_WORD_BITS] |= (uint64_t)1 << (row % PQN_WORD_BITS);
}

static inline unsigned pqn_get_bit(const uint64_t *column, size_t row) {
  return column[row / PQN_WORD_BITS] >> (row % PQN_WORD_BITS) & 1;
}

/* The rest are serial kernels. Vectors over rows have 64 * words elements, and
 * vectors over columns have `columns`. Each takes `count` of them, one after
 * another. */

/* out = intercept + x coefficients */
void pqn_bits_times(const pqn_bits *x, size_t count, const double *intercepts,
                    const double *coefficients, double *out);

/* out = x' v */
void pqn_bits_dot(const pqn_bits *x, size_t count, const double *v,
                  double *out);

/* The same, with results that start `stride` apart. It is several times faster
 * when there are many columns. `scratch` has PQN_MOST_LANES elements for each
 * column. */
enum { PQN_MOST_LANES = 8 };
void pqn_bits_dot_many(const pqn_bits *x, size_t count, const double *v,
                       double *scratch, double *out, size_t stride);

/* Writes `words` words of every column as doubles, from word `from` on. */
void pqn_bits_unpack(const pqn_bits *x, size_t from, size_t words, double *out);

/* Adds x' diag(weight) x to the lower triangle of `out`, and spoils the upper.
 * x is such an unpacked matrix, of n rows. */
void pqn_weighted_products(size_t n, size_t columns, const double *x,
                           const double *weight, double *out);

#endif
