/* The change of coordinates between a field's tables and its fitted form.
 *
 * Under the Euclidean norm the best tables have zero row and column sums, since
 * free node potentials absorb the rest, and orthonormal contrasts keep their
 * norms. Centring the features uncouples edges
 * from nodes. The Hessian is then close to diagonal at a weak field. */
#include "model/field/coordinates.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* Is an edge with these bases one number, as most are? */
static bool is_single(pqn_small a, pqn_small b) {
  return a.rows * a.columns * b.rows * b.columns == 1;
}

/* out = a x b', which may be the same array as x. */
static void outward(pqn_small a, const double *x, pqn_small b, double *half,
                    double *out) {
  for (size_t t = 0; t < b.columns; t++)
    for (size_t r = 0; r < a.rows; r++) {
      double sum = 0;
      for (size_t s = 0; s < a.columns; s++)
        sum += a.at[r + s * a.rows] * x[s + t * a.columns];
      half[r + t * a.rows] = sum;
    }
  for (size_t c = 0; c < b.rows; c++)
    for (size_t r = 0; r < a.rows; r++) {
      double sum = 0;
      for (size_t t = 0; t < b.columns; t++)
        sum += half[r + t * a.rows] * b.at[c + t * b.rows];
      out[r + c * a.rows] = sum;
    }
}

/* out = a' x b, likewise. */
static void inward(pqn_small a, const double *x, pqn_small b, double *half,
                   double *out) {
  for (size_t c = 0; c < b.rows; c++)
    for (size_t s = 0; s < a.columns; s++) {
      double sum = 0;
      for (size_t r = 0; r < a.rows; r++)
        sum += a.at[r + s * a.rows] * x[r + c * a.rows];
      half[s + c * a.columns] = sum;
    }
  for (size_t t = 0; t < b.columns; t++)
    for (size_t s = 0; s < a.columns; s++) {
      double sum = 0;
      for (size_t c = 0; c < b.rows; c++)
        sum += half[s + c * a.columns] * b.at[c + t * b.rows];
      out[s + t * a.columns] = sum;
    }
}

pqn_mrf_field pqn_mrf_new_field(const pqn_mrf *mrf, bool contrasts) {
  pqn_mrf_basis *basis = PQN_ALLOC(pqn_mrf_basis, mrf->nodes);
  size_t *first = PQN_ALLOC(size_t, mrf->nodes + 1), most = 1;
  double *node = PQN_ALLOC(double, mrf->features);
  first[0] = 0;
  for (size_t i = 0; i < mrf->nodes; i++) {
    const size_t width = pqn_mrf_width(mrf, i);
    const double *mean = mrf->mean + mrf->first[i];
    basis[i] = mrf->kind[i]->basis(width, mean, contrasts);
    mrf->kind[i]->link(width, mean, node + mrf->first[i]);
    first[i + 1] = first[i] + basis[i].levels.columns;
    most = pqn_max_size(most, width + 1);
  }
  const size_t side = first[mrf->nodes];
  return (pqn_mrf_field){.mrf = mrf,
                         .basis = basis,
                         .first = first,
                         .node = node,
                         .edge = pqn_zeros(side * side),
                         .table = PQN_ALLOC(double, most *most),
                         .half = PQN_ALLOC(double, most *most)};
}

void pqn_mrf_get_edge(const pqn_mrf_field *field, pqn_mrf_edge e, double *out) {
  const size_t *first = field->first, side = first[field->mrf->nodes];
  for (size_t t = first[e.j]; t < first[e.j + 1]; t++)
    for (size_t s = first[e.i]; s < first[e.i + 1]; s++)
      *out++ = field->edge[s + t * side];
}

void pqn_mrf_set_edge(const pqn_mrf_field *field, pqn_mrf_edge e,
                      const double *c) {
  const size_t *first = field->first, side = first[field->mrf->nodes];
  for (size_t t = first[e.j]; t < first[e.j + 1]; t++)
    for (size_t s = first[e.i]; s < first[e.i + 1]; s++)
      field->edge[s + t * side] = *c++;
}

void pqn_mrf_to_couplings(const pqn_mrf_field *field, pqn_mrf_edge e,
                          const double *c, double *couplings, double *biases) {
  const pqn_mrf *mrf = field->mrf;
  const pqn_small u = field->basis[e.i].features,
                  v = field->basis[e.j].features;
  if (is_single(u, v))
    *couplings = *u.at * *c * *v.at;
  else
    outward(u, c, v, field->half, couplings);
  for (size_t g = mrf->first[e.j]; g < mrf->first[e.j + 1]; g++)
    for (size_t f = mrf->first[e.i]; f < mrf->first[e.i + 1]; f++) {
      const double coupling = *couplings++;
      biases[f] -= coupling * mrf->mean[g];
      biases[g] -= coupling * mrf->mean[f];
    }
}

void pqn_mrf_edge_gradient(const pqn_mrf_field *field, pqn_mrf_edge e,
                           const double *couplings, size_t stride,
                           const double *biases, double *out) {
  const pqn_mrf *mrf = field->mrf;
  double *centred = field->table;
  for (size_t g = mrf->first[e.j]; g < mrf->first[e.j + 1]; g++) {
    const double *gradient = couplings + (g - mrf->first[e.j]) * stride;
    for (size_t f = mrf->first[e.i]; f < mrf->first[e.i + 1]; f++)
      *centred++ =
          *gradient++ - biases[f] * mrf->mean[g] - biases[g] * mrf->mean[f];
  }
  const pqn_small u = field->basis[e.i].features,
                  v = field->basis[e.j].features;
  if (is_single(u, v))
    *out = *u.at * *field->table * *v.at;
  else
    inward(u, field->table, v, field->half, out);
}

/* The data's joint distribution on an edge, by rank. */
static void joint_shares(const pqn_mrf_field *field, pqn_mrf_edge e,
                         double *out) {
  const pqn_mrf *mrf = field->mrf;
  const pqn_mrf_basis *u = field->basis + e.i, *v = field->basis + e.j;
  const size_t k = u->levels.rows;
  const double seen = pqn_max(pqn_mrf_information(mrf, e.i, e.j), 1e-300);
  pqn_copy(k, u->share, out);
  for (size_t b = 1; b < v->levels.rows; b++) {
    double *column = out + b * k;
    const size_t g = mrf->first[e.j] + b - 1;
    pqn_scale(k - 1, 1 / seen,
              mrf->moments + mrf->first[e.i] + g * mrf->features, column + 1);
    column[0] = v->share[b] - pqn_sum(k - 1, column + 1);
    pqn_add_scaled(k, out, -1, column, out);
  }
}

/* The mean square of each centred product. A fitted field lies between
 * independence and the data, so the mean is over a mixture of the two. */
void pqn_mrf_edge_curvature(const pqn_mrf_field *field, pqn_mrf_edge e,
                            double *out) {
  const pqn_mrf_basis *u = field->basis + e.i, *v = field->basis + e.j;
  const double times =
      (field->mrf->exact ? 1 : 2) * pqn_mrf_information(field->mrf, e.i, e.j);
  const bool counted = pqn_mrf_is_counted(field->mrf, e);
  double *cell = field->table;
  if (counted) joint_shares(field, e, cell);
  for (size_t b = 0; b < v->levels.rows; b++)
    for (size_t a = 0; a < u->levels.rows; a++, cell++) {
      const double apart = u->share[a] * v->share[b];
      *cell = times * (counted ? (pqn_max(*cell, 0) + apart) / 2 : apart);
    }
  inward(u->squares, field->table, v->squares, field->half, out);
}

/* Adds `sign` times the mean effect of the table in field->table, which is by
 * rank, to the potentials of its nodes, which are by level. */
static void add_mean_effect(const pqn_mrf_field *field, pqn_mrf_edge e,
                            double sign, double *potentials) {
  const pqn_mrf *mrf = field->mrf;
  const pqn_mrf_basis *u = field->basis + e.i, *v = field->basis + e.j;
  const size_t at_i = pqn_mrf_first_level(mrf, e.i);
  const size_t at_j = pqn_mrf_first_level(mrf, e.j);
  const double *cell = field->table;
  for (size_t b = 0; b < v->levels.rows; b++)
    for (size_t a = 0; a < u->levels.rows; a++, cell++) {
      potentials[at_i + mrf->level[at_i + a]] += sign * *cell * v->share[b];
      potentials[at_j + mrf->level[at_j + b]] += sign * *cell * u->share[a];
    }
}

/* Where the `cell`th element of an edge's table by rank is in that by level. */
static size_t cell_by_level(const pqn_mrf *mrf, pqn_mrf_edge e, size_t cell) {
  const size_t k = pqn_mrf_width(mrf, e.i) + 1;
  return mrf->level[pqn_mrf_first_level(mrf, e.i) + cell % k] +
         mrf->level[pqn_mrf_first_level(mrf, e.j) + cell / k] * k;
}

double *pqn_mrf_to_tables(const pqn_mrf_field *field,
                          const pqn_mrf_graph *graph) {
  const pqn_mrf *mrf = field->mrf;
  double *full = PQN_ALLOC(double, pqn_mrf_table_size(mrf, graph));
  for (size_t i = 0; i < mrf->nodes; i++) {
    const size_t at = pqn_mrf_first_level(mrf, i);
    for (size_t a = 0; a <= pqn_mrf_width(mrf, i); a++)
      full[at + mrf->level[at + a]] =
          a > 0 ? field->node[mrf->first[i] + a - 1] : 0;
  }
  double *table = full + mrf->features + mrf->nodes;
  for (size_t k = 0; k < graph->edges; k++) {
    const pqn_mrf_edge e = graph->edge[k];
    const pqn_small u = field->basis[e.i].levels, v = field->basis[e.j].levels;
    pqn_mrf_get_edge(field, e, field->table);
    outward(u, field->table, v, field->half, field->table);
    add_mean_effect(field, e, -1, full);
    for (size_t cell = 0; cell < u.rows * v.rows; cell++)
      table[cell_by_level(mrf, e, cell)] = field->table[cell];
    table += u.rows * v.rows;
  }
  for (size_t i = 0; i < mrf->nodes; i++) {
    const size_t k = pqn_mrf_width(mrf, i) + 1;
    double *node = full + pqn_mrf_first_level(mrf, i);
    const double mean = pqn_sum(k, node) / (double)k;
    for (size_t a = 0; a < k; a++) node[a] -= mean;
  }
  return full;
}

void pqn_mrf_from_tables(const pqn_mrf_field *field, const pqn_mrf_graph *graph,
                         const double *full) {
  const pqn_mrf *mrf = field->mrf;
  double *potentials = pqn_clone(mrf->features + mrf->nodes, full);
  const double *table = full + mrf->features + mrf->nodes;
  for (size_t k = 0; k < graph->edges; k++) {
    const pqn_mrf_edge e = graph->edge[k];
    const pqn_small u = field->basis[e.i].levels, v = field->basis[e.j].levels;
    for (size_t cell = 0; cell < u.rows * v.rows; cell++)
      field->table[cell] = table[cell_by_level(mrf, e, cell)];
    table += u.rows * v.rows;
    add_mean_effect(field, e, 1, potentials);
    inward(u, field->table, v, field->half, field->table);
    pqn_mrf_set_edge(field, e, field->table);
  }
  for (size_t i = 0; i < mrf->nodes; i++) {
    const size_t at = pqn_mrf_first_level(mrf, i);
    const size_t *level = mrf->level + at;
    for (size_t a = 1; a <= pqn_mrf_width(mrf, i); a++)
      field->node[mrf->first[i] + a - 1] =
          potentials[at + level[a]] - potentials[at + level[0]];
  }
}
