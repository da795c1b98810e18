/* Fits a Markov random field along a path. Each fit goes to an R function,
 * which keeps what it needs and says whether to go on. */
#include "model/mrf_path.h"

#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/mrf.h"
#include "bridge/run.h"
#include "linalg/vector.h"

/* The refits that score a path's graphs. The last graph is remembered, since
 * neighbouring penalties often share one. */
typedef struct {
  double ridge, accuracy; /* no refits are wanted if the ridge is 0 */
  pqn_mrf_field field;
  unsigned char *active;
  pqn_progress last;
} scorer;

static scorer new_scorer(SEXP spec, const pqn_mrf *mrf) {
  scorer s = {.ridge = pqn_get_number(spec, "ridge"),
              .accuracy = pqn_get_number(spec, "accuracy")};
  if (s.ridge > 0) {
    s.field = pqn_mrf_new_field(mrf, true);
    s.active = pqn_alloc(mrf->nodes * (mrf->nodes - 1) / 2, 1);
  }
  return s;
}

static void set_score(SEXP step, scorer *s, const pqn_mrf_path *path,
                      const pqn_mrf_graph *graph) {
  if (!s->active) return;
  const size_t pairs = s->field.mrf->nodes * (s->field.mrf->nodes - 1) / 2;
  if (s->last.status != PQN_CONVERGED ||
      memcmp(s->active, path->active, pairs) != 0) {
    memcpy(s->active, path->active, pairs);
    s->last = pqn_mrf_refit(&s->field, graph, s->ridge, s->accuracy,
                            &path->settings.control);
  }
  pqn_set_number(step, "refit", s->last.value);
}

static pqn_mrf_settings read_settings(SEXP spec, SEXP control, size_t nodes) {
  const double *weights =
      pqn_get_optional_doubles(spec, "penalty_weights", nodes * nodes);
  return (pqn_mrf_settings){.weights = weights,
                            .peak = isinf(pqn_get_number(spec, "norm")),
                            .method = pqn_read_method(spec),
                            .control = pqn_read_control(control),
                            .observer = pqn_reporter(control)};
}

static void read_start(SEXP start, pqn_mrf_path *path) {
  if (Rf_isNull(start)) return;
  const pqn_mrf_graph graph = pqn_read_mrf_graph(start, path->field.mrf);
  const size_t n = pqn_mrf_table_size(path->field.mrf, &graph);
  pqn_mrf_restart(path, &graph, pqn_get_doubles(start, "par", n));
}

static void set_field(SEXP step, const pqn_mrf_field *field,
                      const pqn_mrf_graph *graph) {
  const size_t edges = graph->edges, n = pqn_mrf_table_size(field->mrf, graph);
  int *pairs =
      INTEGER(pqn_set(step, "pairs", Rf_allocMatrix(INTSXP, (int)edges, 2)));
  for (size_t e = 0; e < edges; e++) {
    pairs[e] = (int)graph->edge[e].i + 1;
    pairs[e + edges] = (int)graph->edge[e].j + 1;
  }
  SEXP par = pqn_set(step, "par", Rf_allocVector(REALSXP, (R_xlen_t)n));
  pqn_mrf_to_tables(field, graph, REAL(par));
}

/* Passes a fit to `visit`, and returns whether to go on. */
static bool report(SEXP visit, const pqn_mrf_path *path, const pqn_mrf_fit *fit,
                   scorer *s) {
  const char *names[] = {"lambda",     "pairs",       "par",    "loss",
                         "total_norm", "optimality",  "status", "refit",
                         "iterations", "evaluations", ""};
  const void *mark = pqn_mark();
  const pqn_mrf_graph graph = pqn_mrf_support(path);
  SEXP step = PROTECT(Rf_mkNamed(VECSXP, names));
  set_field(step, &path->field, &graph);
  set_score(step, s, path, &graph);
  pqn_set_number(step, "lambda", fit->lambda);
  pqn_set_number(step, "loss", fit->loss);
  pqn_set_number(step, "total_norm", fit->total_norm);
  pqn_set_number(step, "optimality", fit->progress.optimality);
  pqn_set_number(step, "iterations", (double)fit->progress.iterations);
  pqn_set_number(step, "evaluations", (double)fit->progress.evaluations);
  pqn_set(step, "status", Rf_mkString(pqn_status_name(fit->progress.status)));
  SEXP call = PROTECT(Rf_lang2(visit, step));
  const bool go_on = Rf_asLogical(Rf_eval(call, R_BaseEnv)) == TRUE;
  UNPROTECT(2);
  pqn_release(mark);
  return go_on;
}

/* `values` are penalties; or bounds, if `form` is "tau"; or shares of the least
 * penalty that gives no edges, if it is "share". */
SEXP pqn_call_mrf_path(SEXP spec, SEXP control, SEXP visit) {
  if (!Rf_isFunction(visit)) pqn_fail("`visit` must be a function.");
  const size_t nodes = (size_t)Rf_xlength(pqn_field(spec, "sizes"));
  const pqn_mrf_settings settings = read_settings(spec, control, nodes);
  const pqn_mrf *mrf = pqn_read_mrf(spec, settings.control.threads);
  const char *form = pqn_get_string(spec, "form");
  size_t count = (size_t)Rf_xlength(pqn_field(spec, "values"));
  const double *values = pqn_get_doubles(spec, "values", count);

  pqn_mrf_path path = pqn_mrf_new_path(mrf, &settings);
  double unit = 1;
  if (strcmp(form, "share") == 0) {
    if (path.lambda > 0)
      unit = path.lambda;
    else
      count = pqn_min_size(count, 1);
  }
  read_start(pqn_field(spec, "start"), &path);
  scorer s = new_scorer(spec, mrf);
  for (size_t k = 0; k < count; k++) {
    const pqn_mrf_fit fit =
        pqn_mrf_solve(&path, unit * values[k], strcmp(form, "tau") == 0);
    if (!report(visit, &path, &fit, &s)) break;
  }
  return R_NilValue;
}
