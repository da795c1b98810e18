/* Products with a matrix of bits. */
#include "loss/field/bits.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"

static const double bits_as_doubles[16][4] __attribute__((aligned(32))) = {
    {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {1, 1, 0, 0},
    {0, 0, 1, 0}, {1, 0, 1, 0}, {0, 1, 1, 0}, {1, 1, 1, 0},
    {0, 0, 0, 1}, {1, 0, 0, 1}, {0, 1, 0, 1}, {1, 1, 0, 1},
    {0, 0, 1, 1}, {1, 0, 1, 1}, {0, 1, 1, 1}, {1, 1, 1, 1}};

#define PQN_KERNEL_FILE "loss/field/bits_kernels.h"
#include "linalg/each_isa.h"

void pqn_bits_times(const pqn_bits *x, size_t count, const double *intercepts,
                    const double *coefficients, double *out) {
  PQN_DISPATCH(bits_times)(x, count, intercepts, coefficients, out);
}

void pqn_bits_dot(const pqn_bits *x, size_t count, const double *v,
                  double *out) {
  PQN_DISPATCH(bits_dot)(x, count, v, out);
}

void pqn_bits_dot_many(const pqn_bits *x, size_t count, const double *v,
                       double *scratch, double *out, size_t stride) {
  PQN_DISPATCH(bits_dot_many)(x, count, v, scratch, out, stride);
}

void pqn_bits_unpack(const pqn_bits *x, size_t from, size_t words,
                     double *out) {
  for (size_t c = 0; c < x->columns; c++) PQN_DISPATCH(unpack)
  (words, x->column[c] + from, out + c * words * PQN_WORD_BITS);
}

void pqn_weighted_products(size_t n, size_t columns, const double *x,
                           const double *weight, double *out) {
  PQN_DISPATCH(weighted_products)(n, columns, x, weight, out);
}
