/* Fits a Markov random field along a path. Each fit goes to an R function,
 * which keeps what it needs and says whether to go on. One graph may then be
 * refitted without the penalty. */
#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/read_field.h"
#include "bridge/settings.h"
#include "model/field/field.h"

static const double *read_full(SEXP field, const pqn_mrf *mrf,
                               pqn_mrf_graph *graph) {
  *graph = pqn_read_mrf_graph(field, mrf);
  return pqn_get_doubles(field, "par", pqn_mrf_table_size(mrf, graph));
}

static double read_size(SEXP spec) {
  const double n = pqn_get_number(spec, "n");
  if (!(n > 0)) pqn_fail("`n` must be positive.");
  return n;
}

static pqn_mrf_refitter *read_refitter(SEXP spec, const pqn_mrf *mrf,
                                       const pqn_control *control) {
  return pqn_mrf_new_refitter(mrf, read_size(spec),
                              pqn_get_number(spec, "ridge"), control);
}

static void set_field(SEXP list, const pqn_mrf *mrf, const pqn_mrf_fit *fit) {
  const size_t edges = fit->graph.edges;
  int *pairs =
      INTEGER(pqn_set(list, "pairs", Rf_allocMatrix(INTSXP, (int)edges, 2)));
  for (size_t e = 0; e < edges; e++) {
    pairs[e] = (int)fit->graph.edge[e].i + 1;
    pairs[e + edges] = (int)fit->graph.edge[e].j + 1;
  }
  pqn_set(list, "par",
          pqn_new_doubles(pqn_mrf_table_size(mrf, &fit->graph), fit->full));
  if (fit->precision)
    pqn_set(list, "precision", pqn_new_doubles(mrf->nodes, fit->precision));
}

static void set_fit(SEXP list, const pqn_mrf *mrf, const pqn_mrf_fit *fit) {
  set_field(list, mrf, fit);
  pqn_set_number(list, "loss", fit->loss);
  pqn_set_number(list, "optimality", fit->progress.optimality);
  pqn_set_number(list, "evaluations", (double)fit->progress.evaluations);
  pqn_set_ending(list, &fit->progress);
}

/* The score is NA unless its refit converged. */
static void set_score(SEXP step, const pqn_mrf *mrf, pqn_mrf_fit fit) {
  const char *names[] = {"pairs", "par", "score", "status", "precision", ""};
  const pqn_status status = fit.progress.status;
  SEXP refit = pqn_set(step, "refit", Rf_mkNamed(VECSXP, names));
  set_field(refit, mrf, &fit);
  pqn_set_number(refit, "score",
                 status == PQN_CONVERGED ? fit.progress.value : NA_REAL);
  pqn_set(refit, "status", Rf_mkString(pqn_status_name(status)));
}

/* `values` are penalties; or bounds, if `form` is "tau"; or shares of the least
 * penalty that gives no edges, if it is "share". With `score` each graph is
 * also refitted. */
SEXP pqn_call_mrf_path(SEXP spec, SEXP control, SEXP visit) {
  const char *names[] = {"lambda",     "pairs",       "par",       "loss",
                         "total_norm", "optimality",  "status",    "refit",
                         "iterations", "evaluations", "precision", ""};
  if (!Rf_isFunction(visit)) pqn_fail("`visit` must be a function.");
  const size_t nodes = (size_t)Rf_xlength(pqn_field(spec, "sizes"));
  const pqn_mrf_settings settings = {
      .weights =
          pqn_get_optional_doubles(spec, "penalty_weights", nodes * nodes),
      .max_norm = isinf(pqn_get_number(spec, "norm")),
      .method = pqn_read_method(spec),
      .newton = pqn_get_flag(spec, "newton"),
      .control = pqn_read_control(control)};
  const pqn_mrf *mrf = pqn_read_mrf(spec, settings.control.threads);
  const char *form = pqn_get_string(spec, "form");
  size_t count = (size_t)Rf_xlength(pqn_field(spec, "values"));
  const double *values = pqn_get_doubles(spec, "values", count);

  pqn_mrf_path *path = pqn_mrf_new_path(mrf, read_size(spec), &settings);
  const double unit = strcmp(form, "share") == 0 ? pqn_mrf_lambda(path) : 1;
  if (unit == 0) count = pqn_min_size(count, 1);
  if (!Rf_isNull(pqn_field(spec, "start"))) {
    pqn_mrf_graph graph;
    const double *full = read_full(pqn_field(spec, "start"), mrf, &graph);
    pqn_mrf_restart(path, &graph, full);
  }
  pqn_mrf_refitter *refitter = pqn_get_flag(spec, "score")
                                   ? read_refitter(spec, mrf, &settings.control)
                                   : NULL;
  bool go_on = true;
  for (size_t k = 0; k < count && go_on; k++) {
    const void *mark = pqn_mark();
    const pqn_mrf_fit fit = pqn_mrf_solve(
        path, (unit > 0 ? unit : 1) * values[k], strcmp(form, "tau") == 0);
    SEXP step = PROTECT(Rf_mkNamed(VECSXP, names));
    set_fit(step, mrf, &fit);
    pqn_set_number(step, "lambda", fit.lambda);
    pqn_set_number(step, "total_norm", fit.total_norm);
    if (refitter) set_score(step, mrf, pqn_mrf_score(refitter, path));
    go_on = pqn_visit(visit, step);
    UNPROTECT(1);
    pqn_release(mark);
  }
  return R_NilValue;
}

/* Refits the graph of the field `start`. With `keep_draws`, a refit by
 * stochastic EM also returns the rows that its certificate is for. */
SEXP pqn_call_mrf_refit(SEXP spec, SEXP control) {
  const char *names[] = {"pairs",   "par",        "loss",        "optimality",
                         "status",  "iterations", "evaluations", "codes",
                         "weights", "scores",     "precision",   ""};
  const pqn_control limits = pqn_read_control(control);
  const pqn_mrf *mrf = pqn_read_mrf(spec, limits.threads);
  pqn_mrf_graph graph;
  const double *full = read_full(pqn_field(spec, "start"), mrf, &graph);
  pqn_mrf_refitter *refitter = read_refitter(spec, mrf, &limits);
  const pqn_mrf_fit fit = pqn_mrf_refit(refitter, &graph, full);
  SEXP refit = PROTECT(Rf_mkNamed(VECSXP, names));
  set_fit(refit, mrf, &fit);
  const pqn_mrf *drawn = pqn_mrf_completed_rows(refitter);
  if (drawn && pqn_get_flag(spec, "keep_draws")) {
    SEXP codes =
        Rf_allocMatrix(INTSXP, (int)drawn->rows.rows, (int)drawn->nodes);
    pqn_mrf_decode(drawn, INTEGER(pqn_set(refit, "codes", codes)));
    pqn_set(refit, "weights",
            pqn_new_doubles(drawn->rows.rows, drawn->rows.weight));
    double *scores = REAL(pqn_set(
        refit, "scores",
        Rf_allocMatrix(REALSXP, (int)drawn->rows.rows, (int)drawn->reals)));
    for (size_t k = 0; k < drawn->reals; k++)
      memcpy(scores + k * drawn->rows.rows, pqn_mrf_values(drawn, (int)k),
             drawn->rows.rows * sizeof *scores);
  }
  UNPROTECT(1);
  return refit;
}

/* For rows with gaps, each level's logit given the row's other observed
 * cells, under the field `pairs` and `par`: a matrix of rows by levels. */
SEXP pqn_call_mrf_conditionals(SEXP spec) {
  const pqn_mrf *mrf = pqn_read_mrf(spec, 1);
  if (!mrf->gaps) pqn_fail("`codes` must have a missing value.");
  pqn_mrf_graph graph;
  const double *full = read_full(spec, mrf, &graph);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)mrf->gaps->rows,
                                    (int)(mrf->features + mrf->nodes)));
  pqn_mrf_conditionals(mrf, &graph, full, REAL(out));
  UNPROTECT(1);
  return out;
}

/* The same for any rows of a mixed field, which also has a `precision` for each
 * node. A continuous node's two columns are its mean and its variance. */
SEXP pqn_call_mixed_conditionals(SEXP spec) {
  pqn_mrf_data data = pqn_read_mrf_data(spec);
  data.by_row = true;
  const pqn_mrf mrf = pqn_mrf_new(&data, false, 1);
  pqn_mrf_graph graph;
  const double *full = read_full(spec, &mrf, &graph);
  const double *precision =
      pqn_get_optional_doubles(spec, "precision", mrf.nodes);
  if (!precision && mrf.reals > 0) pqn_fail("`precision` is missing.");
  SEXP out = PROTECT(
      Rf_allocMatrix(REALSXP, (int)data.rows, (int)(mrf.features + mrf.nodes)));
  pqn_mixed_conditionals(&mrf, &graph, full, precision, REAL(out));
  UNPROTECT(1);
  return out;
}

/* Does the table of counts of each of the `pairs` have an empty cell? */
SEXP pqn_call_mrf_empty_cells(SEXP spec) {
  const pqn_mrf_data data = pqn_read_mrf_data(spec);
  size_t edges = 0;
  const pqn_mrf_edge *edge = pqn_read_mrf_edges(spec, data.nodes, &edges);
  SEXP out = PROTECT(Rf_allocVector(LGLSXP, (R_xlen_t)edges));
  for (size_t e = 0; e < edges; e++)
    LOGICAL(out)[e] = pqn_mrf_has_empty_cell(&data, edge[e]);
  UNPROTECT(1);
  return out;
}
