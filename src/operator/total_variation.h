/* Exact one-dimensional total variation denoising, in time linear in n for
 * every input. It allocates nothing, so it may run in a parallel region. */
#ifndef PQN_OPERATOR_TOTAL_VARIATION_H
#define PQN_OPERATOR_TOTAL_VARIATION_H

#include <stddef.h>

/* How many doubles of scratch n points need. Most are never touched. */
static inline size_t pqn_denoise_scratch(size_t n) {
  return 7 * n;
}

/* out = argmin over z of |z - y|^2 / 2 + lambda * sum(weights * |diff(z)|).
 * There are n - 1 weights, or NULL for ones. `out` may be the same array as y.
 */
void pqn_denoise(size_t n, const double *y, double lambda,
                 const double *weights, double *scratch, double *out);

/* The same for sum((z - y)^2 / (2 steps)) + sum(weights * |diff(z)|), where the
 * weights are not NULL. Its time is O(n log n) at worst; see taut_string.c. */
void pqn_scaled_denoise(size_t n, const double *y, const double *steps,
                        const double *weights, double *scratch, double *out);

#endif
