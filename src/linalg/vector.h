/* Vector kernels. They are serial and call neither R nor BLAS, so they may run
 * inside a parallel region. Vectors have n elements. An output may be the same
 * array as an input, but may not overlap it otherwise. */
#ifndef PQN_LINALG_VECTOR_H
#define PQN_LINALG_VECTOR_H

#include <stdbool.h>
#include <stddef.h>

void pqn_copy(size_t n, const double *x, double *out);
void pqn_fill(size_t n, double value, double *out);

double pqn_dot(size_t n, const double *x, const double *y);
double pqn_sum(size_t n, const double *x);
double pqn_sum_abs(size_t n, const double *x);
/* Passes over NaN. */
double pqn_max_abs(size_t n, const double *x);
/* The Euclidean norm, safe from overflow and underflow. */
double pqn_norm(size_t n, const double *x);
bool pqn_all_finite(size_t n, const double *x);

/* out = a x */
void pqn_scale(size_t n, double a, const double *x, double *out);
/* out = (x + shift) a */
void pqn_shift_and_scale(size_t n, const double *x, double shift, double a,
                         double *out);
/* out = x + a y */
void pqn_add_scaled(size_t n, const double *x, double a, const double *y,
                    double *out);
/* out = x * y, element by element */
void pqn_multiply(size_t n, const double *x, const double *y, double *out);
/* out = x clipped to [lower, upper] */
void pqn_clamp(size_t n, const double *x, const double *lower,
               const double *upper, double *out);
/* out = x clipped to [-level, level] */
void pqn_clip_abs(size_t n, const double *x, double level, double *out);

/* Products with k chosen columns of a column-major matrix whose columns start
 * `stride` apart. NULL `columns` means the first k. Here `out` may not alias an
 * input. */

/* out[j] = a[, columns[j]]' v */
void pqn_columns_dot(size_t n, const double *a, size_t stride,
                     const int *columns, size_t k, const double *v,
                     double *out);
/* out += sum over j of weights[j] * a[, columns[j]] */
void pqn_columns_add(size_t n, const double *a, size_t stride,
                     const int *columns, size_t k, const double *weights,
                     double *out);

#endif
