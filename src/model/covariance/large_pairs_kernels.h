/* The kernels behind large_pairs.c. */

typedef float KERNEL(floats) __attribute__((vector_size(LANE_BYTES)));

/* Adds to `out` the products of a strip's columns with six others, over `depth`
 * rows. */
static TARGET void KERNEL(add_products)(size_t depth, const float *strip,
                                        const float *b, size_t b_stride,
                                        double *out) {
  enum { WIDE = 2 * LANES, HEIGHT = REGISTERS == 32 ? 3 : 2 };
  for (size_t top = 0; top < STRIP; top += (size_t)HEIGHT * WIDE) {
    KERNEL(floats) sum[6][HEIGHT] = {{{0}}};
    for (size_t t = 0; t < depth; t++)
#pragma GCC unroll 4
      for (size_t v = 0; v < HEIGHT; v++) {
        KERNEL(floats) part;
        memcpy(&part, strip + top + v * WIDE + t * STRIP, sizeof part);
#pragma GCC unroll 6
        for (size_t c = 0; c < 6; c++) sum[c][v] += part * b[t + c * b_stride];
      }
    float sums[6][HEIGHT * WIDE];
#pragma GCC unroll 6
    for (size_t c = 0; c < 6; c++)
#pragma GCC unroll 4
      for (size_t v = 0; v < HEIGHT; v++) {
        const KERNEL(floats) part = sum[c][v];
        memcpy(sums[c] + v * WIDE, &part, sizeof part);
      }
    for (size_t c = 0; c < 6; c++)
      for (size_t i = 0; i < (size_t)HEIGHT * WIDE; i += LANES) {
        float half __attribute__((vector_size(LANE_BYTES / 2)));
        memcpy(&half, sums[c] + i, sizeof half);
        double *at = out + top + i + c * PANEL;
        vstore(at, vload(at) + __builtin_convertvector(half, vec));
      }
  }
}

/* The first row of a tile's column, from `i` on, whose pair may be above the
 * level; or PANEL. The test is that of pair_value() in pearson.c, with the
 * least weight that the two columns can share. */
static TARGET size_t KERNEL(next_candidate)(const tile *t, size_t column,
                                            size_t j, size_t i) {
  const pqn_pearson *c = t->data;
  const size_t offset = column * PANEL;
  const double level = t->level * (1 - 1e-9), unit = level / c->size[j];
  const double spare = c->mass[j] - t->total;
  for (size_t top = i - i % LANES; top < PANEL; top += LANES) {
    vec cross = vabs(vload(t->cross + offset + top)) + ROUNDING;
    const vec mass = vload(t->mass + top) + spare;
    vec needed =
        c->standardize ? vset(level) : unit * mass * vload(t->reach + top);
    needed *= needed;
    vmask clear = (vmask)(mass > t->least_mass);
    if (t->missing) {
      const vec a = vload(t->own.sums + offset + top), share = 1 / mass;
      const vec b = vload(t->turned.sums + offset + top);
      const vec aa = 1 - vload(t->own.squares + offset + top) - a * a * share;
      const vec bb =
          1 - vload(t->turned.squares + offset + top) - b * b * share;
      cross += vabs(a * b) * share;
      if (c->standardize) needed *= aa * bb;
      clear &= (vmask)(vmin(aa, bb) > LEAST_SHARED);
    }
    clear &= (vmask)(cross * cross < needed);
    if (!vany(~clear)) continue;
    for (size_t lane = 0; lane < LANES; lane++)
      if (top + lane >= i && !clear[lane]) return top + lane;
  }
  return PANEL;
}
