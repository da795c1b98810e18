/* Projection, in a diagonal metric, onto the points where a changing set of
 * linear constraints hold as equations. */
#ifndef PQN_OPERATOR_FACE_H
#define PQN_OPERATOR_FACE_H

#include "operator/sparse_qr.h"

/* Row i compares normals[i]'z with levels[i], which is finite. */
typedef struct {
  size_t n, count;
  const pqn_column *normals;
  const double *levels;
} pqn_rows;

typedef struct {
  double value; /* normal'z - level */
  double noise; /* its rounding error */
} pqn_excess;

/* The excess of k chosen rows at z. NULL `which` means the first k. */
void pqn_rows_excess(const pqn_rows *rows, const int *which, size_t k,
                     const double *z, pqn_excess *out);

typedef struct {
  pqn_rows rows;
  double *steps, *units; /* the metric, and its square roots */
  double *scales;        /* what gives each row unit length in the metric */

  bool *is_active; /* for each row. After changing it, rebuild. */
  int *active;     /* the independent rows that the factors hold, in order */
  size_t size;

  /* Of the last projection; the multipliers are those of the scaled rows. */
  double *multipliers, distance;
  pqn_excess *excess; /* of the active rows */

  pqn_qr *qr;
  bool started, stale; /* has it a metric? Must the factors be rebuilt? */
  size_t fresh_cost;   /* of the factors, when they were last rebuilt */
  bool updated;        /* since then */
  bool graded; /* has some row entries of very different sizes in the metric? */
  double *carried; /* each row's multiplier, across a rebuild */
  double *move, *part;
} pqn_face;

/* This reserves memory, and touches none of it until the first use. */
pqn_face pqn_face_new(pqn_rows rows);

/* Each use lies between these two, which bracket any scratch memory that the
 * factors take. NULL steps are ones. At first all rows are active, or none. */
const void *pqn_face_open(pqn_face *face, const double *steps, bool all);
void pqn_face_close(pqn_face *face, const void *mark);

/* Factors the rows that are marked active, and unmarks dependent ones. */
void pqn_face_rebuild(pqn_face *face);
/* Rebuilds, if updates have made the factors much dearer than fresh ones, or
 * less accurate. */
void pqn_face_refresh(pqn_face *face);

/* Loads a row into the factors, as pqn_qr_load() does; and makes it active. */
double pqn_face_load(pqn_face *face, int row);
void pqn_face_append(pqn_face *face, int row);
/* Drops active[position]. The other rows keep their multipliers, but may change
 * their order. */
void pqn_face_remove(pqn_face *face, size_t position);

/* z is the projection of x, and may be the same array. */
void pqn_face_project(pqn_face *face, const double *x, double *z);

#endif
