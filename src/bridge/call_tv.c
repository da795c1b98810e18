/* The entry point of fit_tv(). */
#include "model/tv/tv.h"

#include <limits.h>

#include "bridge/entry.h"
#include "bridge/settings.h"

static const int *read_ends(const int *ends, const pqn_tv_problem *problem) {
  int *out = PQN_ALLOC(int, problem->edges);
  for (size_t e = 0; e < problem->edges; e++) {
    if (ends[e] < 1 || (size_t)ends[e] > problem->nodes)
      pqn_fail("`edges` names a node that is not in `y`.");
    out[e] = ends[e] - 1;
  }
  return out;
}

static void check_weights(const pqn_tv_problem *problem) {
  bool some = false;
  for (size_t v = 0; v < problem->nodes; v++) {
    if (!(problem->w[v] >= 0)) pqn_fail("`weights` must not be negative.");
    some = some || problem->w[v] > 0;
  }
  if (!some) pqn_fail("`weights` are all zero.");
}

/* `spec` has y, one lambda, any weights, and edges: a two-column integer
 * matrix, or NULL for a chain. */
static pqn_tv_problem read_problem(SEXP spec) {
  SEXP edges = pqn_field(spec, "edges");
  const size_t n = (size_t)Rf_xlength(pqn_field(spec, "y"));
  pqn_tv_problem problem = {
      .nodes = n,
      .edges = Rf_isNull(edges) ? n - 1 : (size_t)Rf_xlength(edges) / 2,
      .y = pqn_get_doubles(spec, "y", n),
      .w = pqn_get_optional_doubles(spec, "weights", n),
      .lambda = pqn_get_number(spec, "lambda")};
  if (n == 0 || n >= INT_MAX || problem.edges > INT_MAX / 2)
    pqn_fail("`y` must have from 1 to 2^31 values, and at most 2^30 edges.");
  if (!Rf_isNull(edges)) {
    const int *ends = pqn_as_ints(edges, 2 * problem.edges, "edges");
    problem.from = read_ends(ends, &problem);
    problem.to = read_ends(ends + problem.edges, &problem);
  }
  if (problem.w) check_weights(&problem);
  return problem;
}

SEXP pqn_call_fit_tv(SEXP spec, SEXP settings) {
  const pqn_tv_problem problem = read_problem(spec);
  const pqn_control control = pqn_read_control(settings);

  const char *names[] = {"fitted",     "dual",   "objective", "gap", "regions",
                         "iterations", "status", "solver",    ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *b = pqn_set_vector(out, "fitted", problem.nodes);
  double *dual = pqn_set_vector(out, "dual", problem.edges);
  const pqn_tv_result result = pqn_tv_solve(&problem, &control, b, dual);
  pqn_set_number(out, "objective", result.progress.value);
  pqn_set_number(out, "gap", result.gap);
  pqn_set_number(out, "regions", (double)result.regions);
  pqn_set_ending(out, &result.progress);
  pqn_set_solver(out, control.routes);
  UNPROTECT(1);
  return out;
}
