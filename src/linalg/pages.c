/* The first write to each 4 KiB page of a fresh array traps to the kernel, and
 * that can take longer than a linear-time algorithm does. Linux maps 2 MiB at a
 * time when asked to. */
#include "linalg/pages.h"

#include <stdint.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

void pqn_expect_writes(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)2 << 20;
  const size_t skip = (page - (uintptr_t)block % page) % page;
  /* If the hint is refused, ordinary pages serve. */
  if (bytes >= 2 * page)
    (void)madvise((char *)block + skip, (bytes - skip) / page * page,
                  MADV_HUGEPAGE);
#else
  (void)block;
  (void)bytes;
#endif
}
