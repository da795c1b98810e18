/* First-fit colouring, with a limit on each colour's size. */
#include "model/ggm/colouring.h"

#include "linalg/runtime.h"

pqn_ggm_colouring pqn_ggm_new_colouring(size_t n, size_t most) {
  return (pqn_ggm_colouring){.colour = PQN_ALLOC(int, n),
                             .size = PQN_ALLOC_ZEROS(size_t, n + 1),
                             .barred = PQN_ALLOC_ZEROS(size_t, n + 1),
                             .most = most};
}

void pqn_ggm_colour_next(pqn_ggm_colouring *c) {
  size_t colour = c->open;
  while (c->barred[colour] == c->nodes + 1 || c->size[colour] == c->most)
    colour++;
  c->colour[c->nodes++] = (int)colour;
  c->size[colour]++;
  c->colours = pqn_max_size(c->colours, colour + 1);
  while (c->size[c->open] == c->most) c->open++;
}

void pqn_ggm_sort_by_colour(pqn_ggm_colouring *c, int *order) {
  for (size_t colour = 0, start = 0; colour < c->colours; colour++) {
    const size_t size = c->size[colour];
    c->size[colour] = start;
    start += size;
  }
  for (size_t j = 0; j < c->nodes; j++) order[c->size[c->colour[j]]++] = (int)j;
}
