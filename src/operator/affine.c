/* Projection onto Q'x = c, where Q has orthonormal columns: x - Q (Q'x - c).
 * In a diagonal metric the columns are not orthogonal, and face.c factors them.
 */
#include <limits.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/face.h"
#include "operator/kinds.h"

/* A move of more than LONG_MOVE times the result's length has cost it digits,
 * so it is repeated. Each round gains sixteen. */
enum { LONG_MOVE = 8, MOST_ROUNDS = 4 };

typedef struct {
  size_t n, rank;
  const double *basis, *level;
  double *residual;
  pqn_face face;
} affine;

static void project(void *state, const double *x, double step, double *out) {
  const affine *s = state;
  (void)step;
  pqn_copy(s->n, x, out);
  for (int round = 0; round < MOST_ROUNDS; round++) {
    pqn_columns_dot(s->n, s->basis, s->n, NULL, s->rank, out, s->residual);
    pqn_add_scaled(s->rank, s->level, -1, s->residual, s->residual);
    pqn_columns_add(s->n, s->basis, s->n, NULL, s->rank, s->residual, out);
    if (pqn_norm(s->rank, s->residual) <= LONG_MOVE * pqn_norm(s->n, out))
      break;
  }
}

static pqn_face new_face(const affine *s) {
  pqn_column *normals = PQN_ALLOC(pqn_column, s->rank);
  for (size_t j = 0; j < s->rank; j++)
    normals[j] = (pqn_column){s->n, s->basis + j * s->n, NULL};
  return pqn_face_new((pqn_rows){s->n, s->rank, normals, s->level});
}

static bool is_inside(const pqn_face *face, const double *x) {
  pqn_rows_excess(&face->rows, NULL, face->rows.count, x, face->excess);
  for (size_t j = 0; j < face->rows.count; j++)
    if (fabs(face->excess[j].value) > face->excess[j].noise) return false;
  return true;
}

static void scaled_project(void *state, const double *x, const double *steps,
                           double *out) {
  affine *s = state;
  if (is_inside(&s->face, x)) {
    pqn_copy(s->n, x, out);
  } else {
    const void *mark = pqn_face_open(&s->face, steps, true);
    pqn_face_project(&s->face, x, out);
    pqn_face_close(&s->face, mark);
  }
}

/* `basis` is Q and `level` is c. The scaled prox reserves many times the memory
 * of Q, so it is there only if the term has `scaled`. */
pqn_operator pqn_build_affine(pqn_term term) {
  const size_t n = term.n, rank = pqn_term_length(term, "level");
  affine *s = PQN_ALLOC(affine, 1);
  *s = (affine){n, rank, pqn_term_doubles(term, "basis", n * rank),
                pqn_term_doubles(term, "level", rank),
                .residual = PQN_ALLOC(double, rank)};
  pqn_operator op = {.n = n, .state = s, .prox = project};
  if (pqn_term_length(term, "scaled") > 0 && n <= INT_MAX && rank <= n) {
    s->face = new_face(s);
    op.scaled_prox = scaled_project;
  }
  return op;
}
