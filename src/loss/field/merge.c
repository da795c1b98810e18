/* Rows are merged through a hash table. A row's key is its own bits, which come
 * from the columns by transposing small squares of them. Rows of zeros are
 * passed over, so sparse data are cheap. */
#include "loss/field/merge.h"

#include <stdbool.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* A few words of up to 64 columns. Once transposed in squares, tile[k][w] holds
 * the keys of the rows k, k + side, ... of word w, one after another. */
enum { TILE_WORDS = 8 };
typedef uint64_t tile[PQN_WORD_BITS][TILE_WORDS];

#define PQN_KERNEL_FILE "loss/field/merge_kernels.h"
#include "linalg/each_isa.h"

/* A key has a word for each 64 columns, and at most so many. */
struct pqn_merger {
  size_t room, most_parts; /* words for all the keys, and for one */
  size_t parts, side;      /* of this matrix: words in a key; a square's side */
  size_t count, most;      /* of distinct rows; 0 if there are too many */
  unsigned power;          /* there are 2^power slots */
  uint32_t *slot;          /* a distinct row's number plus 1, or 0 */
  uint64_t *keys, *bits;   /* the distinct rows, by row and by column */
  uint64_t *blank;         /* a column that marks the rows of zeros */
  const uint64_t **column; /* where each column of `bits` starts */
  double *weight;
  tile *tiles;
};

/* Wider matrices than a merger was made for seldom have many equal rows. */
enum { SPARE_PARTS = 8 };

static unsigned log2_above(size_t n) {
  unsigned power = 0;
  while ((size_t)1 << power < n) power++;
  return power;
}

pqn_merger **pqn_new_mergers(size_t count, size_t rows, size_t columns) {
  const size_t words = pqn_words_for(rows), length = words * PQN_WORD_BITS;
  const size_t parts = pqn_max_size(pqn_words_for(columns), 1);
  pqn_merger **all = PQN_ALLOC(pqn_merger *, count);
  for (size_t k = 0; k < count; k++) {
    all[k] = PQN_ALLOC(pqn_merger, 1);
    *all[k] = (pqn_merger){
        .room = length * parts,
        .most_parts = parts + SPARE_PARTS,
        .slot = PQN_ALLOC(uint32_t, (size_t)1 << log2_above(2 * rows)),
        .keys = PQN_ALLOC(uint64_t, length * parts + parts + SPARE_PARTS),
        .bits = PQN_ALLOC(uint64_t, length * parts),
        .blank = PQN_ALLOC(uint64_t, words),
        .column = PQN_ALLOC(const uint64_t *, columns),
        .weight = PQN_ALLOC(double, length),
        .tiles = PQN_ALLOC(tile, parts + SPARE_PARTS)};
  }
  return all;
}

/* Fills the tiles with the keys of `count` words of rows, from word `from`. */
static void find_keys(const pqn_merger *m, const pqn_bits *x, size_t from,
                      size_t count) {
  uint64_t any[TILE_WORDS] = {0};
  for (size_t c = 0; c < m->parts * m->side; c++) {
    uint64_t *words = m->tiles[c / PQN_WORD_BITS][c % PQN_WORD_BITS];
    memset(words, 0, sizeof any);
    if (c >= x->columns) continue;
    if (count == TILE_WORDS)
      memcpy(words, x->column[c] + from, sizeof any);
    else
      memcpy(words, x->column[c] + from, count * sizeof *words);
    for (size_t w = 0; w < TILE_WORDS; w++) any[w] |= words[w];
  }
  for (size_t w = 0; w < count; w++) m->blank[from + w] = ~any[w];
  for (size_t part = 0; part < m->parts; part++)
    PQN_DISPATCH(transpose)(m->side, m->tiles[part]);
}

/* Adds the rows of the tiles' word w that are `marked`. Returns false once too
 * many are distinct. */
static inline __attribute__((always_inline)) bool
add_rows(pqn_merger *merger, size_t parts, size_t w, uint64_t marked,
         const double *weight) {
  const pqn_merger m = *merger;
  const uint64_t field =
      m.side < PQN_WORD_BITS ? ((uint64_t)1 << m.side) - 1 : UINT64_MAX;
  size_t count = m.count;
  for (; marked != 0; marked &= marked - 1) {
    const size_t row = (size_t)__builtin_ctzll(marked), k = row & (m.side - 1);
    uint64_t *key = m.keys + count * parts, hash = 0;
    for (size_t part = 0; part < parts; part++) {
      key[part] = m.tiles[part][k][w] >> (row - k) & field;
      hash = ((hash ^ hash >> 32) + key[part]) * 0x9e3779b97f4a7c15;
    }
    size_t at = (size_t)(hash >> 1 >> (PQN_WORD_BITS - 1 - m.power));
    while (m.slot[at] != 0 && memcmp(m.keys + (m.slot[at] - 1) * parts, key,
                                     parts * sizeof *key) != 0)
      at = (at + 1) & (((size_t)1 << m.power) - 1);
    if (m.slot[at] == 0) {
      if (count == m.most) return false;
      m.weight[count++] = 0;
      m.slot[at] = (uint32_t)count;
    }
    m.weight[m.slot[at] - 1] += weight[row];
  }
  merger->count = count;
  return true;
}

static bool classify(pqn_merger *m, const pqn_bits *x) {
  for (size_t from = 0; from < x->words; from += TILE_WORDS) {
    const size_t count = pqn_min_size(TILE_WORDS, x->words - from);
    find_keys(m, x, from, count);
    for (size_t w = 0; w < count; w++) {
      const uint64_t marked = ~m->blank[from + w];
      const double *weight = x->weight + (from + w) * PQN_WORD_BITS;
      if (!(m->parts == 1 ? add_rows(m, 1, w, marked, weight)
                          : add_rows(m, m->parts, w, marked, weight)))
        return false;
    }
  }
  const uint64_t *blank = m->blank;
  const pqn_bits zeros = {
      .rows = x->rows, .words = x->words, .columns = 1, .column = &blank};
  pqn_bits_dot(&zeros, 1, x->weight, m->weight + m->count);
  memset(m->keys + m->count * m->parts, 0, m->parts * sizeof *m->keys);
  m->count += m->weight[m->count] > 0;
  return true;
}

/* The way back, from one part of the keys to its columns. */
static void write_columns(const pqn_merger *m, size_t part, size_t columns) {
  const size_t words = pqn_words_for(m->count);
  uint64_t *out = m->bits + part * PQN_WORD_BITS * words;
  for (size_t from = 0; from < words; from += TILE_WORDS) {
    const size_t count = pqn_min_size(TILE_WORDS, words - from);
    const size_t first = from * PQN_WORD_BITS;
    const size_t rows = pqn_min_size(count * PQN_WORD_BITS, m->count - first);
    memset(m->tiles, 0, m->side * sizeof **m->tiles);
    for (size_t r = 0; r < rows; r++) {
      const size_t k = r & (m->side - 1);
      m->tiles[0][k][r / PQN_WORD_BITS] |=
          m->keys[(first + r) * m->parts + part] << (r % PQN_WORD_BITS - k);
    }
    PQN_DISPATCH(transpose)(m->side, m->tiles[0]);
    for (size_t c = 0; c < columns; c++)
      memcpy(out + c * words + from, m->tiles[0][c], count * sizeof *out);
  }
}

void pqn_merge_rows(pqn_merger *m, const pqn_bits *x) {
  m->parts = pqn_max_size(pqn_words_for(x->columns), 1);
  m->side = (size_t)1 << log2_above(pqn_min_size(x->columns, PQN_WORD_BITS));
  m->count = 0;
  const size_t fit = m->room / m->parts / PQN_WORD_BITS * PQN_WORD_BITS;
  if (m->parts > m->most_parts || fit == 0) return;
  /* One place is kept for the row of zeros. */
  m->most = pqn_min_size(x->rows - x->rows / 4, fit) - 1;
  m->power = log2_above(
      2 * pqn_min_size(m->most + 1, (size_t)4 << pqn_min_size(x->columns, 26)));
  memset(m->slot, 0, sizeof *m->slot << m->power);
  if (!classify(m, x)) m->count = 0;
  for (size_t c = 0; c < x->columns; c += PQN_WORD_BITS)
    write_columns(m, c / PQN_WORD_BITS,
                  pqn_min_size(PQN_WORD_BITS, x->columns - c));
}

pqn_bits pqn_merged_rows(const pqn_merger *m, const pqn_bits *x) {
  if (m->count == 0) return *x;
  const size_t words = pqn_words_for(m->count);
  double *weight = PQN_ALLOC(double, words *PQN_WORD_BITS);
  pqn_copy(m->count, m->weight, weight);
  pqn_fill(words * PQN_WORD_BITS - m->count, 0, weight + m->count);
  uint64_t *bits = PQN_ALLOC(uint64_t, words * x->columns);
  memcpy(bits, m->bits, words * x->columns * sizeof *bits);
  const uint64_t **column = PQN_ALLOC(const uint64_t *, x->columns);
  for (size_t c = 0; c < x->columns; c++) column[c] = bits + c * words;
  return (pqn_bits){.rows = m->count,
                    .words = words,
                    .columns = x->columns,
                    .column = column,
                    .weight = weight};
}

pqn_bits pqn_merger_rows(const pqn_merger *m, const pqn_bits *x) {
  if (m->count == 0) return *x;
  const size_t words = pqn_words_for(m->count);
  pqn_fill(words * PQN_WORD_BITS - m->count, 0, m->weight + m->count);
  for (size_t c = 0; c < x->columns; c++) m->column[c] = m->bits + c * words;
  return (pqn_bits){m->count, words, x->columns, m->column, m->weight};
}
