/* A right-looking Cholesky factorisation in blocks, whose panels are finished
 * from the left, in strips as wide as a tile. */
#include "linalg/tiled_factor.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"

#define PQN_KERNEL_FILE "linalg/tiled_factor_kernels.h"
#include "linalg/each_isa.h"

enum { STRIP = 6, BLOCK = 96 };

typedef struct {
  double *a;
  size_t stride;
} matrix;

/* Takes columns `from` to `to` of the factor out of a block of the matrix. */
static void eliminate(matrix m, size_t from, size_t to, size_t top, size_t rows,
                      size_t left, size_t columns) {
  const double *factor = m.a + from * m.stride;
  if (from == to) return;
  pqn_multiply_tiles(&(pqn_product){
      rows, columns, to - from, factor + top, m.stride, NULL, factor + left,
      m.stride, 1, m.a + top + left * m.stride, m.stride, true});
}

/* Finishes the rows from `top` to `bottom` of a panel. Those of its diagonal
 * block come first, and only they can fail. */
static bool finish_rows(matrix m, size_t first, size_t end, size_t top,
                        size_t bottom) {
  for (size_t left = first; left < end; left += STRIP) {
    const size_t right = pqn_min_size(left + STRIP, end);
    size_t from = pqn_max_size(top, left);
    eliminate(m, first, left, from, bottom - from, left, right - left);
    for (size_t j = left; j < right; j++) {
      double *column = m.a + j * m.stride;
      from = pqn_max_size(top, j);
      eliminate(m, left, j, from, bottom - from, j, 1);
      if (from == j) {
        if (!(column[j] > 0 && column[j] < INFINITY)) return false;
        column[j] = sqrt(column[j]);
        from++;
      }
      pqn_scale(bottom - from, 1 / column[j], column + from, column + from);
    }
  }
  return true;
}

/* Updates the trailing matrix's block row from `top`, up to its diagonal. */
static void update_row(matrix m, size_t first, size_t end, size_t top,
                       size_t bottom) {
  eliminate(m, first, end, top, bottom - top, end, top - end);
  for (size_t row = top; row < bottom; row += 32) {
    const size_t rows = pqn_min_size(32, bottom - row);
    eliminate(m, first, end, row, rows, top, row + rows - top);
  }
}

bool pqn_tiled_cholesky(size_t n, double *a, size_t stride, int threads) {
  matrix m = {.stride = stride};
  m.a = a;
  for (size_t first = 0; first < n; first += BLOCK) {
    const size_t end = pqn_min_size(first + BLOCK, n), rest = n - end;
    if (!finish_rows(m, first, end, first, end)) return false;
    if (rest == 0) break;
    const size_t blocks = (rest + BLOCK - 1) / BLOCK;
    const int team = pqn_team(threads, (double)(rest * rest) * BLOCK / 8);
    PQN_PARALLEL_TASKS(team)
    for (size_t top = end; top < n; top += BLOCK)
      finish_rows(m, first, end, top, pqn_min_size(top + BLOCK, n));
    PQN_PARALLEL_TASKS(team)
    for (size_t b = 0; b < blocks; b++) {
      const size_t top = end + (blocks - 1 - b) * BLOCK;
      update_row(m, first, end, top, pqn_min_size(top + BLOCK, n));
    }
    if (threads > 0) pqn_poll();
  }
  return true;
}

double pqn_invert_small(size_t n, double *a, size_t stride, double *work) {
  return PQN_DISPATCH(invert)(n, a, stride, work);
}

enum { DEPTH = 128, HEIGHT = 192 };

/* The inverse of a lower triangular block, with columns BLOCK apart. */
static void invert_triangle(size_t n, const double *l, size_t stride,
                            double *out) {
  pqn_fill((size_t)BLOCK * BLOCK, 0, out);
  for (size_t j = 0; j < n; j++) {
    double *x = out + j * BLOCK;
    x[j] = 1;
    for (size_t k = j; k < n; k++) {
      const double *column = l + k + k * stride;
      x[k] /= *column;
      pqn_add_scaled(n - k - 1, x + k + 1, -x[k], column + 1, x + k + 1);
    }
  }
}

/* The inverse Z grows from its last block. With T = L21 inv(L11), Z21 is -Z22
 * T, and Z11 is inv(L11 L11') - T' Z21. */
void pqn_tiled_invert(size_t n, double *a, size_t stride, int threads) {
  const void *mark = pqn_mark();
  double *t = PQN_ALLOC(double, n *BLOCK);
  double *inverse = PQN_ALLOC(double, (size_t)BLOCK *BLOCK);
  for (size_t end = n; end > 0; pqn_poll()) {
    const size_t width = pqn_min_size(BLOCK, end), rest = n - end;
    const double *known = a + end + end * stride;
    end -= width;
    double *corner = a + end + end * stride, *below = corner + width;
    invert_triangle(width, corner, stride, inverse);
    pqn_combine_many(rest, below, stride, NULL, width, width, inverse, BLOCK, t,
                     rest);
    for (size_t j = 0; j < width; j++) pqn_fill(rest, 0, below + j * stride);
    PQN_PARALLEL_FOR(pqn_team(threads, (double)(rest * rest * width)))
    for (size_t top = 0; top < rest; top += HEIGHT)
      for (size_t k = 0; k < rest; k += DEPTH)
        pqn_multiply_tiles(&(pqn_product){
            pqn_min_size(HEIGHT, rest - top), width,
            pqn_min_size(DEPTH, rest - k), known + top + k * stride, stride,
            NULL, t + k, 1, rest, below + top, stride, true});
    for (size_t j = 0; j < width; j++)
      for (size_t i = j; i < width; i++)
        corner[i + j * stride] = corner[j + i * stride] =
            pqn_dot(width, inverse + i * BLOCK, inverse + j * BLOCK) -
            pqn_dot(rest, t + i * rest, below + j * stride);
    pqn_transpose(width, rest, below, stride, corner + width * stride, stride);
  }
  pqn_release(mark);
}
