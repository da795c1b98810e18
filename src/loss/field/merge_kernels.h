/* The kernel behind merge.c. */

typedef uint64_t KERNEL(words) __attribute__((vector_size(LANE_BYTES)));

/* Transposes each square of side x side bits (Warren, 2012, section 7-3). */
static TARGET void KERNEL(transpose)(size_t side, tile words) {
  for (size_t step = 1; step < side; step *= 2) {
    const uint64_t low = UINT64_MAX / (((uint64_t)1 << step) + 1);
    for (size_t k = 0; k < side; k = (k + step + 1) & ~step)
      for (size_t lane = 0; lane < TILE_WORDS; lane += LANES) {
        KERNEL(words) a, b;
        memcpy(&a, words[k] + lane, sizeof a);
        memcpy(&b, words[k + step] + lane, sizeof b);
        const KERNEL(words) change = ((a >> step) ^ b) & low;
        a ^= change << step;
        b ^= change;
        memcpy(words[k] + lane, &a, sizeof a);
        memcpy(words[k + step] + lane, &b, sizeof b);
      }
  }
}
