/* The entry points of fit_crf() and its predictions, and loss_crf(). */
#include "model/crf/crf.h"

#include <limits.h>

#include "bridge/entry.h"
#include "bridge/settings.h"
#include "linalg/vector.h"

/* A field of count + 1 offsets from 0, each at least `step` past the last. */
static const int *read_offsets(SEXP spec, const char *name, size_t count,
                               int step) {
  const int *first = pqn_get_ints(spec, name, count + 1);
  bool sound = first[0] == 0;
  for (size_t k = 0; sound && k < count; k++)
    sound = first[k + 1] >= 0 && first[k + 1] - first[k] >= step;
  if (!sound) pqn_fail("`%s` must rise from 0.", name);
  return first;
}

static const int *read_codes(SEXP spec, const char *name, size_t n,
                             size_t end) {
  const int *codes = pqn_get_ints(spec, name, n);
  for (size_t k = 0; k < n; k++)
    if (codes[k] < 0 || (size_t)codes[k] >= end)
      pqn_fail("`%s` holds a number that is out of range.", name);
  return codes;
}

static pqn_crf_data read_data(SEXP spec, bool labelled) {
  const size_t cuts = (size_t)Rf_xlength(pqn_field(spec, "first_token"));
  if (cuts < 2) pqn_fail("`first_token` must describe at least one sequence.");
  pqn_crf_data data = {.sequences = cuts - 1,
                       .features = pqn_get_size(spec, "n_features"),
                       .labels = (size_t)Rf_xlength(pqn_field(spec, "labels")),
                       .first_token =
                           read_offsets(spec, "first_token", cuts - 1, 1)};
  if (data.labels == 0) pqn_fail("`labels` is empty.");
  if ((double)pqn_crf_rows(&data) * (double)data.labels > INT_MAX)
    pqn_fail("There are too many features and labels: over 2^31 weights.");
  const size_t tokens = pqn_crf_tokens(&data);
  data.first_entry = read_offsets(spec, "first_entry", tokens, 0);
  const size_t entries = pqn_crf_entries(&data);
  data.feature = read_codes(spec, "feature", entries, data.features);
  data.value = pqn_get_optional_doubles(spec, "entry_value", entries);
  if (data.value && !pqn_all_finite(entries, data.value))
    pqn_fail("`entry_value` must be finite.");
  if (labelled) data.label = read_codes(spec, "y", tokens, data.labels);
  return data;
}

static size_t count_weights(const pqn_crf_data *data) {
  return pqn_crf_rows(data) * data->labels;
}

pqn_loss pqn_read_crf_loss(SEXP spec) {
  const pqn_crf_data data = read_data(spec, true);
  if (pqn_get_size(spec, "n_par") != count_weights(&data))
    pqn_fail("`n_par` does not match `n_features` and `labels`.");
  return pqn_crf_loss(&data, NULL, 0, pqn_read_threads(spec));
}

/* `spec` is a loss, with lambda, ridge, method and start. */
SEXP pqn_call_fit_crf(SEXP spec, SEXP settings) {
  const pqn_crf_problem problem = {.data = read_data(spec, true),
                                   .lambda = pqn_get_number(spec, "lambda"),
                                   .ridge = pqn_get_number(spec, "ridge"),
                                   .method = pqn_read_method(spec)};
  const pqn_control control = pqn_read_control(settings);
  const size_t n = count_weights(&problem.data);
  const double *start = pqn_get_doubles(spec, "start", n);

  const char *names[] = {"par",        "objective",  "loss",
                         "optimality", "iterations", "evaluations",
                         "status",     "solver",     ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *w = pqn_set_vector(out, "par", n);
  pqn_copy(n, start, w);
  const pqn_crf_result result = pqn_crf_solve(&problem, &control, w);
  pqn_set_number(out, "objective", result.progress.value);
  pqn_set_number(out, "loss", result.loss);
  pqn_set_number(out, "optimality", result.progress.optimality);
  pqn_set_number(out, "evaluations", (double)result.progress.evaluations);
  pqn_set_ending(out, &result.progress);
  pqn_set_solver(out, control.routes);
  UNPROTECT(1);
  return out;
}

/* The marginals if the field `marginal` is TRUE, or else the labels, from 0. */
SEXP pqn_call_crf_decode(SEXP spec, SEXP par) {
  const pqn_crf_data data = read_data(spec, false);
  const double *w = pqn_as_doubles(par, count_weights(&data), "par");
  const int tokens = (int)pqn_crf_tokens(&data);
  const bool marginal = pqn_get_flag(spec, "marginal");
  SEXP out =
      PROTECT(marginal ? Rf_allocMatrix(REALSXP, tokens, (int)data.labels)
                       : Rf_allocVector(INTSXP, tokens));
  pqn_crf_decode(&data, w, pqn_read_threads(spec),
                 marginal ? NULL : INTEGER(out), marginal ? REAL(out) : NULL);
  UNPROTECT(1);
  return out;
}
