/* Fits a Markov random field along a path. Each fit goes to an R function,
 * which keeps what it needs and says whether to go on. One graph may then be
 * refitted without the penalty. */
#include "model/field/path.h"

#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/read_field.h"
#include "bridge/control.h"
#include "linalg/vector.h"
#include "model/field/refit.h"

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

static void set_progress(SEXP list, const pqn_progress *progress) {
  pqn_set_number(list, "optimality", progress->optimality);
  pqn_set_number(list, "iterations", (double)progress->iterations);
  pqn_set_number(list, "evaluations", (double)progress->evaluations);
  pqn_set(list, "status", Rf_mkString(pqn_status_name(progress->status)));
}

/* The score is NA unless its refit converged. */
static void set_score(SEXP step, pqn_mrf_scorer *scorer,
                      const pqn_mrf_path *path, const pqn_mrf_graph *graph) {
  const char *names[] = {"pairs", "par", "score", "status", ""};
  const pqn_progress progress = pqn_mrf_score(scorer, path->active);
  SEXP refit = pqn_set(step, "refit", Rf_mkNamed(VECSXP, names));
  set_field(refit, &scorer->refitter.field, graph);
  pqn_set_number(refit, "score",
                 progress.status == PQN_CONVERGED ? progress.value : NA_REAL);
  pqn_set(refit, "status", Rf_mkString(pqn_status_name(progress.status)));
}

/* Passes a fit to `visit`, and returns whether to go on. `scorer` may be NULL.
 */
static bool report(SEXP visit, const pqn_mrf_path *path, const pqn_mrf_fit *fit,
                   pqn_mrf_scorer *scorer) {
  const char *names[] = {"lambda",     "pairs",       "par",    "loss",
                         "total_norm", "optimality",  "status", "refit",
                         "iterations", "evaluations", ""};
  const void *mark = pqn_mark();
  const pqn_mrf_graph graph = pqn_mrf_support(path->field.mrf, path->active);
  SEXP step = PROTECT(Rf_mkNamed(VECSXP, names));
  set_field(step, &path->field, &graph);
  if (scorer) set_score(step, scorer, path, &graph);
  pqn_set_number(step, "lambda", fit->lambda);
  pqn_set_number(step, "loss", fit->loss);
  pqn_set_number(step, "total_norm", fit->total_norm);
  set_progress(step, &fit->progress);
  SEXP call = PROTECT(Rf_lang2(visit, step));
  const bool go_on = Rf_asLogical(Rf_eval(call, R_BaseEnv)) == TRUE;
  UNPROTECT(2);
  pqn_release(mark);
  return go_on;
}

static double read_size(SEXP spec) {
  const double n = pqn_get_number(spec, "n");
  if (!(n > 0)) pqn_fail("`n` must be positive.");
  return n;
}

static pqn_mrf_refitter read_refitter(SEXP spec, const pqn_mrf *mrf,
                                      const pqn_control *control) {
  return pqn_mrf_new_refitter(mrf, read_size(spec),
                              pqn_get_number(spec, "ridge"), control);
}

/* `values` are penalties; or bounds, if `form` is "tau"; or shares of the least
 * penalty that gives no edges, if it is "share". With `score` each graph is
 * also refitted. */
SEXP pqn_call_mrf_path(SEXP spec, SEXP control, SEXP visit) {
  if (!Rf_isFunction(visit)) pqn_fail("`visit` must be a function.");
  const size_t nodes = (size_t)Rf_xlength(pqn_field(spec, "sizes"));
  const pqn_mrf_settings settings = read_settings(spec, control, nodes);
  const pqn_mrf *mrf = pqn_read_mrf(spec, settings.control.threads);
  const char *form = pqn_get_string(spec, "form");
  size_t count = (size_t)Rf_xlength(pqn_field(spec, "values"));
  const double *values = pqn_get_doubles(spec, "values", count);

  pqn_mrf_draws *draws = pqn_mrf_new_draws(mrf, read_size(spec), 0);
  pqn_mrf_path path = pqn_mrf_new_path(draws ? &draws->mrf : mrf, &settings);
  double unit = 1;
  if (strcmp(form, "share") == 0) {
    if (path.lambda > 0)
      unit = path.lambda;
    else
      count = pqn_min_size(count, 1);
  }
  read_start(pqn_field(spec, "start"), &path);
  pqn_mrf_scorer *scorer = NULL;
  if (pqn_get_flag(spec, "score"))
    scorer = pqn_mrf_new_scorer(read_refitter(spec, mrf, &settings.control));
  const bool bounded = strcmp(form, "tau") == 0;
  for (size_t k = 0; k < count; k++) {
    const double value = unit * values[k];
    const pqn_mrf_fit fit =
        draws ? pqn_mrf_em_solve(&path, draws, value, bounded, k > 0)
              : pqn_mrf_solve(&path, value, bounded);
    if (!report(visit, &path, &fit, scorer)) break;
  }
  return R_NilValue;
}

/* The completed rows, as `codes` and `weights`. */
static void set_draws(SEXP refit, const pqn_mrf_draws *draws) {
  const pqn_bits *rows = &draws->mrf.rows;
  SEXP codes =
      pqn_set(refit, "codes",
              Rf_allocMatrix(INTSXP, (int)rows->rows, (int)draws->mrf.nodes));
  pqn_mrf_drawn_codes(draws, INTEGER(codes));
  pqn_set(refit, "weights", pqn_new_doubles(rows->rows, rows->weight));
}

/* Refits the graph of the field `start`. With `keep_draws`, a refit by
 * stochastic EM also returns the rows that its certificate is for. */
SEXP pqn_call_mrf_refit(SEXP spec, SEXP control) {
  const char *names[] = {
      "pairs",      "par",         "loss",  "optimality", "status",
      "iterations", "evaluations", "codes", "weights",    ""};
  const pqn_control limits = pqn_read_control(control);
  const pqn_mrf *mrf = pqn_read_mrf(spec, limits.threads);
  SEXP start = pqn_field(spec, "start");
  const pqn_mrf_graph graph = pqn_read_mrf_graph(start, mrf);
  const double *full =
      pqn_get_doubles(start, "par", pqn_mrf_table_size(mrf, &graph));
  pqn_mrf_refitter refitter = read_refitter(spec, mrf, &limits);
  const pqn_progress progress = pqn_mrf_refit(&refitter, &graph, full);
  SEXP refit = PROTECT(Rf_mkNamed(VECSXP, names));
  set_field(refit, &refitter.field, &graph);
  set_progress(refit, &progress);
  pqn_set_number(refit, "loss", refitter.loss);
  if (refitter.draws && pqn_get_flag(spec, "keep_draws"))
    set_draws(refit, refitter.draws);
  UNPROTECT(1);
  return refit;
}
