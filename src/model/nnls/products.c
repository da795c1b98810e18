/* Products with the scaled matrix of a least squares problem. */
#include "model/nnls/system.h"

static size_t chosen(const int *columns, size_t i) {
  return columns ? (size_t)columns[i] : i;
}

void pqn_nnls_add(const pqn_nnls_system *s, const int *columns, size_t k,
                  double a, const double *v, double *out, double *scratch,
                  int threads) {
  for (size_t i = 0; i < k; i++)
    scratch[i] = a * v[i] * s->scale[chosen(columns, i)];
  pqn_design_add(&s->x, columns, k, scratch, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[s->n + j] += a * v[i] * s->damping[j];
  }
}

void pqn_nnls_cross(const pqn_nnls_system *s, const int *columns, size_t k,
                    double a, const double *v, double *out, int threads) {
  pqn_design_cross(&s->x, columns, k, v, out, threads);
  for (size_t i = 0; i < k; i++) out[i] *= a * s->scale[chosen(columns, i)];
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[i] += a * s->damping[j] * v[s->n + j];
  }
}

void pqn_nnls_gram_add(const pqn_nnls_system *s, const int *columns, size_t k,
                       const double *v, double *out, int threads) {
  pqn_design_add(&s->gram, columns, k, v, out, threads);
  if (!s->damping) return;
  for (size_t i = 0; i < k; i++) {
    const size_t j = chosen(columns, i);
    out[j] += s->damping[j] * s->damping[j] * v[i];
  }
}
