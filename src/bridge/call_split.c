/* The entry point of minimize_split(). Sparse systems are factorised by the
 * Matrix package, through an R function, and solved here. */
#include "solver/split.h"

#include "bridge/entry.h"
#include "bridge/operators.h"
#include "bridge/read_design.h"
#include "bridge/settings.h"
#include "linalg/vector.h"

typedef struct {
  size_t n;
  SEXP factorise; /* keeps its latest result alive */
  double weight;
  pqn_design lower;
  const int *order; /* the factor's row k is the system's row order[k] */
  double *permuted;
} sparse_system;

static void refactorise(sparse_system *s, double weight) {
  SEXP call = PROTECT(Rf_lang2(s->factorise, PROTECT(Rf_ScalarReal(weight))));
  SEXP factor = PROTECT(Rf_eval(call, R_BaseEnv));
  s->lower = pqn_read_design(pqn_field(factor, "lower"), "lower");
  s->order = pqn_get_ints(factor, "order", s->n);
  bool valid = pqn_design_is_sparse(&s->lower) && s->lower.rows == s->n &&
               s->lower.columns == s->n;
  for (size_t j = 0; valid && j < s->n; j++) {
    const pqn_column column = pqn_design_column(&s->lower, j);
    valid = column.count > 0 && (size_t)column.rows[0] == j &&
            (size_t)s->order[j] < s->n;
  }
  if (!valid) pqn_fail("The sparse Cholesky factor is not triangular.");
  s->weight = weight;
  UNPROTECT(3);
}

static void solve_sparse(void *state, double weight, double *b) {
  sparse_system *s = state;
  if (weight != s->weight) refactorise(s, weight);
  for (size_t k = 0; k < s->n; k++) s->permuted[k] = b[s->order[k]];
  pqn_sparse_cholesky_solve(&s->lower, s->permuted);
  for (size_t k = 0; k < s->n; k++) b[s->order[k]] = s->permuted[k];
}

static pqn_design read_matrix(SEXP spec, const char *name, size_t columns) {
  const pqn_design matrix = pqn_read_design(pqn_field(spec, name), name);
  if (matrix.columns != columns)
    pqn_fail("`%s` must have %.0f columns.", name, (double)columns);
  return matrix;
}

/* Reads a list from split_system(), for a system of order n. */
static pqn_normal_system read_system(SEXP spec, size_t n) {
  SEXP factorise = pqn_field(spec, "factorise");
  if (Rf_isFunction(factorise)) {
    sparse_system *s = PQN_ALLOC(sparse_system, 1);
    *s = (sparse_system){
        .n = n, .factorise = factorise, .permuted = PQN_ALLOC(double, n)};
    return (pqn_normal_system){solve_sparse, s};
  }
  const pqn_design x = read_matrix(spec, "x", n);
  if (Rf_isNull(pqn_field(spec, "a"))) return pqn_dense_normal_system(&x, NULL);
  const pqn_design a = read_matrix(spec, "a", n);
  return pqn_dense_normal_system(&x, &a);
}

static pqn_ridge read_ridge(SEXP spec, size_t columns, bool solved) {
  pqn_ridge ridge = {.matrix = read_matrix(spec, "matrix", columns)};
  if (solved) {
    ridge.wide = pqn_get_flag(spec, "wide");
    ridge.system = read_system(pqn_field(spec, "system"),
                               ridge.wide ? ridge.matrix.rows : columns);
  }
  return ridge;
}

static pqn_split_term read_term(SEXP spec, size_t n) {
  if (Rf_isNull(pqn_field(spec, "y")))
    return (pqn_split_term){.op = pqn_read_operator(spec, n)};
  const pqn_ridge x = read_ridge(spec, n, true);
  return (pqn_split_term){.x = x,
                          .y = pqn_get_doubles(spec, "y", x.matrix.rows)};
}

SEXP pqn_call_minimize_split(SEXP par, SEXP spec, SEXP control) {
  const pqn_control settings = pqn_read_recording_control(control);
  const size_t n = (size_t)Rf_xlength(par);
  pqn_split_problem problem = {.n = n,
                               .m = n,
                               .f = read_term(pqn_field(spec, "f"), n),
                               .relax = pqn_get_number(spec, "relax")};
  pqn_ridge a;
  if (!Rf_isNull(pqn_field(spec, "a"))) {
    if (problem.f.x.wide) pqn_fail("`f` needs a system in its columns.");
    a = read_ridge(pqn_field(spec, "a"), n, !problem.f.y);
    problem.a = &a;
    problem.m = a.matrix.rows;
  }
  const size_t m = problem.m;
  problem.g = read_term(pqn_field(spec, "g"), m);
  problem.offset = pqn_get_recycled(spec, "offset", m);

  pqn_split_point best = {.x = pqn_clone(n, pqn_as_doubles(par, n, "par")),
                          .z = PQN_ALLOC(double, m),
                          .dual = PQN_ALLOC(double, m)};
  const pqn_progress progress = pqn_minimize_split(&problem, &settings, &best);

  const char *names[] = {"run", "z", "dual", "residuals", ""};
  const double residuals[] = {best.primal_residual, best.dual_residual};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_set(out, "run", pqn_new_run(&progress, n, best.x, NULL, &settings));
  pqn_set(out, "z", pqn_new_doubles(m, best.z));
  pqn_set(out, "dual", pqn_new_doubles(m, best.dual));
  pqn_set(out, "residuals", pqn_new_doubles(2, residuals));
  UNPROTECT(1);
  return out;
}
