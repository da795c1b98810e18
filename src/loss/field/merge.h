/* The distinct rows of a matrix of bits, each with its copies' total weight. */
#ifndef PQN_LOSS_FIELD_MERGE_H
#define PQN_LOSS_FIELD_MERGE_H

#include "loss/field/bits.h"

/* Room for one merge, and its result. */
typedef struct pqn_merger pqn_merger;

/* `count` of them in scratch memory, for matrices of this shape. A wider matrix
 * merges only if its distinct rows fit in the same room. */
pqn_merger **pqn_new_mergers(size_t count, size_t rows, size_t columns);

/* Finds the distinct rows. It may run inside a parallel region. */
void pqn_merge_rows(pqn_merger *merger, const pqn_bits *x);

/* Those rows, in scratch memory; or x itself, if so many are distinct that
 * merging would save little. */
pqn_bits pqn_merged_rows(const pqn_merger *merger, const pqn_bits *x);

/* The same in the merger's own memory, where they last until its next merge. x
 * must be no wider than the merger was made for. */
pqn_bits pqn_merger_rows(const pqn_merger *merger, const pqn_bits *x);

#endif
