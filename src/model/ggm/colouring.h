/* Greedy colouring of a graph, one node at a time. The columns of one colour
 * can take their turns in a sweep together. */
#ifndef PQN_MODEL_GGM_COLOURING_H
#define PQN_MODEL_GGM_COLOURING_H

#include <stddef.h>

typedef struct {
  int *colour;    /* of each node so far */
  size_t *size;   /* of each colour */
  size_t *barred; /* the last node, from 1, that could not have each colour */
  size_t nodes, colours;
  size_t most, open; /* a colour's nodes; and the first colour with room */
} pqn_ggm_colouring;

/* For n nodes, in scratch memory. */
pqn_ggm_colouring pqn_ggm_new_colouring(size_t n, size_t most);

/* Says that the next node has this neighbour. Later nodes are passed over. */
static inline void pqn_ggm_avoid(pqn_ggm_colouring *c, size_t neighbour) {
  if (neighbour < c->nodes) c->barred[c->colour[neighbour]] = c->nodes + 1;
}

/* Gives the next node the first colour that it can have. */
void pqn_ggm_colour_next(pqn_ggm_colouring *c);

/* Lists the nodes by colour, and turns each `size` into where its colour ends.
 */
void pqn_ggm_sort_by_colour(pqn_ggm_colouring *c, int *order);

#endif
