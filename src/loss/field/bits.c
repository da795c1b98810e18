/* Products with a matrix of bits, and the merging of its duplicate rows.
 *
 * Rows are merged by partition refinement (Paige and Tarjan, 1987): all start
 * in one class, and each column in turn moves the rows where it is set to new
 * classes. The cost is the number of set bits, so sparse data are cheap. */
#include "loss/field/bits.h"

#include <stdbool.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

static const double bits_as_doubles[16][4] __attribute__((aligned(32))) = {
    {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {1, 1, 0, 0},
    {0, 0, 1, 0}, {1, 0, 1, 0}, {0, 1, 1, 0}, {1, 1, 1, 0},
    {0, 0, 0, 1}, {1, 0, 0, 1}, {0, 1, 0, 1}, {1, 1, 0, 1},
    {0, 0, 1, 1}, {1, 0, 1, 1}, {0, 1, 1, 1}, {1, 1, 1, 1}};

#define PQN_KERNEL_FILE "loss/field/bits_kernels.h"
#include "linalg/each_isa.h"

void pqn_bits_times(const pqn_bits *x, double intercept,
                    const double *coefficients, double *out) {
  PQN_DISPATCH(bits_times)(x, intercept, coefficients, out);
}

void pqn_bits_dot(const pqn_bits *x, const double *v, double *out) {
  PQN_DISPATCH(bits_dot)(x, v, out);
}

void pqn_bits_dot_many(const pqn_bits *x, size_t count, const double *v,
                       double *scratch, double *out, size_t stride) {
  PQN_DISPATCH(bits_dot_many)(x, count, v, scratch, out, stride);
}

typedef struct {
  size_t rows;
  uint32_t classes;   /* some of which may have been emptied */
  uint32_t *class_of; /* for each row */
  uint32_t *example;  /* for each class, after renumber(): its first row */
  uint32_t *child;    /* for each class: where its rows last moved to */
} partition;

/* There are at most `rows` classes before a split, which may double them. */
uint32_t *pqn_merge_workspace(size_t rows) {
  return PQN_ALLOC(uint32_t, 4 * rows);
}

static void split(partition *s, const uint64_t *column) {
  const uint32_t old = s->classes;
  uint32_t classes = old;
  for (size_t w = 0; w < pqn_words_for(s->rows); w++) {
    uint32_t *class_of = s->class_of + w * PQN_WORD_BITS;
    for (uint64_t word = column[w]; word != 0; word &= word - 1) {
      uint32_t *row = class_of + __builtin_ctzll(word);
      if (s->child[*row] < old) {
        s->child[classes] = 0;
        s->child[*row] = classes++;
      }
      *row = s->child[*row];
    }
  }
  s->classes = classes;
}

/* Drops the empty classes. */
static void renumber(partition *s) {
  memset(s->child, 0, s->classes * sizeof *s->child);
  uint32_t classes = 0;
  for (size_t r = 0; r < s->rows; r++) {
    uint32_t *number = s->child + s->class_of[r];
    if (*number == 0) {
      s->example[classes] = (uint32_t)r;
      *number = ++classes;
    }
    s->class_of[r] = *number - 1;
  }
  memset(s->child, 0, classes * sizeof *s->child);
  s->classes = classes;
}

/* Returns false as soon as there are more than `most` distinct rows. */
static bool classify(partition *s, const pqn_bits *x, size_t most) {
  memset(s->class_of, 0, s->rows * sizeof *s->class_of);
  s->child[0] = 0;
  for (size_t c = 0; c < x->columns; c++) {
    split(s, x->column[c]);
    if (s->classes <= s->rows) continue;
    renumber(s);
    if (s->classes > most) return false;
  }
  renumber(s);
  return s->classes <= most;
}

/* The bits of `column` at each class's example. */
static void gather(const partition *s, const uint64_t *column, uint64_t *out) {
  for (size_t start = 0; start < s->classes; start += PQN_WORD_BITS) {
    const size_t count = pqn_min_size(PQN_WORD_BITS, s->classes - start);
    uint64_t word = 0;
    for (size_t k = 0; k < count; k++) {
      const uint32_t row = s->example[start + k];
      word |= (column[row / PQN_WORD_BITS] >> (row % PQN_WORD_BITS) & 1) << k;
    }
    out[start / PQN_WORD_BITS] = word;
  }
}

pqn_bits pqn_merge_rows(const pqn_bits *x, uint32_t *workspace) {
  partition s = {.rows = x->rows, .classes = 1};
  s.class_of = workspace;
  s.example = workspace + x->rows;
  s.child = workspace + 2 * x->rows;
  if (!classify(&s, x, x->rows - x->rows / 4)) return *x;

  const size_t words = pqn_words_for(s.classes);
  double *weight = pqn_zeros(words * PQN_WORD_BITS);
  for (size_t r = 0; r < x->rows; r++) weight[s.class_of[r]] += x->weight[r];
  uint64_t *bits = PQN_ALLOC(uint64_t, words * x->columns);
  const uint64_t **column = PQN_ALLOC(const uint64_t *, x->columns);
  for (size_t c = 0; c < x->columns; c++) {
    gather(&s, x->column[c], bits + c * words);
    column[c] = bits + c * words;
  }
  return (pqn_bits){s.classes, words, x->columns, column, weight};
}
