/* A design matrix, dense or in compressed sparse columns, behind one interface.
 * It borrows its arrays. Where a function takes `columns` and k, they choose k
 * columns, and NULL means the first k. No output may alias an input. */
#ifndef PQN_LINALG_DESIGN_H
#define PQN_LINALG_DESIGN_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t rows, columns;
  const double *values;    /* column by column */
  const int *row_index;    /* of each value, rising within a column; or NULL */
  const int *column_start; /* columns + 1 offsets into values; NULL if dense */
} pqn_design;

/* The stored entries of one column. */
typedef struct {
  size_t count;
  const double *values;
  const int *rows; /* NULL if dense: entry i is then in row i */
} pqn_column;

static inline bool pqn_design_is_sparse(const pqn_design *x) {
  return x->column_start != NULL;
}

static inline size_t pqn_design_entries(const pqn_design *x) {
  return pqn_design_is_sparse(x) ? (size_t)x->column_start[x->columns]
                                 : x->rows * x->columns;
}

static inline pqn_column pqn_design_column(const pqn_design *x, size_t j) {
  if (!pqn_design_is_sparse(x))
    return (pqn_column){x->rows, x->values + j * x->rows, NULL};
  const int start = x->column_start[j];
  return (pqn_column){(size_t)(x->column_start[j + 1] - start),
                      x->values + start, x->row_index + start};
}

/* These two are serial, and may run inside a parallel region. */

/* column' v */
double pqn_column_dot(pqn_column column, const double *v);
/* out += a column */
void pqn_column_add(pqn_column column, double a, double *out);

/* These two use up to `threads` threads, with the same result for any number.
 * Given one thread, they may run inside a parallel region. */

/* out += x[, columns] b, where b has k elements. Zeros in b cost nothing. */
void pqn_design_add(const pqn_design *x, const int *columns, size_t k,
                    const double *b, double *out, int threads);
/* out = x[, columns]' v, where out has k elements. */
void pqn_design_cross(const pqn_design *x, const int *columns, size_t k,
                      const double *v, double *out, int threads);

/* A copy of some columns, in scratch memory. */
pqn_design pqn_design_select(const pqn_design *x, const int *columns, size_t k);

/* The transpose, in scratch memory: for work that goes row by row. */
pqn_design pqn_design_transpose(const pqn_design *x);

#endif
