/* A hint to the operating system about large arrays. */
#ifndef PQN_LINALG_PAGES_H
#define PQN_LINALG_PAGES_H

#include <stddef.h>

/* Says that a fresh block is about to be written in full. It
 * changes no contents, and does nothing for small blocks or outside Linux. */
void pqn_expect_writes(void *block, size_t bytes);

#endif
