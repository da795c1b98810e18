/* Rows whose missing cells are filled in by draws from a field. */
#ifndef PQN_MODEL_FIELD_DRAWS_H
#define PQN_MODEL_FIELD_DRAWS_H

#include "model/field/coordinates.h"

/* A row with missing cells has one or more copies, which share its weight. */
typedef struct {
  const pqn_mrf *observed; /* the rows with their missing cells */
  pqn_mrf mrf;             /* the completed rows, with equal ones merged */
  pqn_bits copies;         /* the same, unmerged */
  const size_t *copy;      /* rows + 1: where each row's copies start */
  size_t most_copies;      /* of one row */
  uint64_t *bits;          /* of the copies */
  double *weight, *values; /* likewise */
  double *moments;
  pqn_merger *merger;  /* holds the merged rows; NULL if they are not merged */
  const double *share; /* for each node: how often it counts as missing */
  double *rate;        /* nodes x nodes: EM's rate; 0 until it is needed */
  uint64_t random;     /* the generator's state */
} pqn_mrf_draws;

/* The output function of SplitMix64 (Steele, Lea and Flood, 2014). */
static inline uint64_t pqn_mrf_hash(uint64_t z) {
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}

/* Draws from the best field without edges, for data that count as n
 * observations. Each `stream` has its own fixed random numbers. Returns NULL if
 * the likelihood needs no draws: it is exact, or there are no missing cells. */
pqn_mrf_draws *pqn_mrf_new_draws(const pqn_mrf *mrf, double n, uint64_t stream);

/* Draws every missing cell again, from `field` on `graph`. Those that are
 * neighbours in one row are drawn `sweeps` times in turn. */
void pqn_mrf_redraw(pqn_mrf_draws *draws, const pqn_mrf_field *field,
                    const pqn_mrf_graph *graph, size_t sweeps);

#endif
