/* A working set: the few of many coefficients, groups or edges that a solver
 * moves. It solves on the set, offers those outside that violate their
 * optimality conditions, grows the set, and solves again. */
#ifndef PQN_SOLVER_WORKING_SET_H
#define PQN_SOLVER_WORKING_SET_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t size;
  int *member;    /* in the order that they joined, and then those on offer */
  bool *contains; /* for each of the many */
  size_t offered;
  double *violation, *spare; /* of those on offer */
} pqn_working_set;

/* An empty set for the numbers below `count`, in scratch memory. */
pqn_working_set pqn_new_working_set(size_t count);

void pqn_working_set_clear(pqn_working_set *set);

/* Puts the members, which are all below `end`, in increasing order. */
void pqn_working_set_sort(pqn_working_set *set, size_t end);

/* These two pass over a member. Nothing may be added while some are on offer,
 * nor offered twice. */
static inline void pqn_working_set_add(pqn_working_set *set, size_t i) {
  if (!set->contains[i]) set->member[set->size++] = (int)i;
  set->contains[i] = true;
}

static inline void pqn_working_set_offer(pqn_working_set *set, size_t i,
                                         double violation) {
  set->member[set->size + set->offered] = (int)i;
  set->violation[set->offered] = violation;
  set->offered += !set->contains[i];
}

/* Admits the worst violators on offer, in the order offered. Early gradients
 * mislead, so it takes only enough to double the set, or `least` if that is
 * more, and any that tie. Returns how many it left out. */
size_t pqn_working_set_grow(pqn_working_set *set, size_t least);

/* The strong rule (Tibshirani and others, 2012) expects an entry at `lambda` of
 * those that would have entered above this level, by the gradient at the
 * `previous` penalty. The level is never far below lambda. */
double pqn_strong_rule(double lambda, double previous);

#endif
