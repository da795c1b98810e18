/* The entry point that fits Gaussian paths: one, or several on threads. */
#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/read_ggm.h"
#include "bridge/settings.h"
#include "linalg/tasks.h"

typedef struct {
  pqn_ggm model;
  pqn_ggm_target target;
  pqn_ggm_precision start;
  pqn_ggm_task task;
  pqn_ggm_path *path;
  const pqn_ggm_fit *fits;      /* of the last round */
  size_t fresh, solved, stored; /* those, all so far, and all that R keeps */
  double edge_price;            /* see is_beaten(); or NaN */
  double sparser;
  bool ended;
} walk;

typedef struct {
  size_t count;
  walk *walk;
  SEXP visits, steps;
  SEXP meanwhile; /* an R function that has yet to be called, or R_NilValue */
  SEXP blank;     /* a step and a precision, whose names the others share */
} walks;

enum {
  STATUS,
  ITERATIONS,
  GAP,
  PRECISION,
  LAMBDA,
  TRACE,
  PENALTY,
  LOSS,
  EDGES,
  SOLVER
};
enum { DIAGONAL, ROW, COLUMN, VALUE };

static SEXP new_blank(void) {
  const char *of_step[] = {"status", "iterations", "gap",     "precision",
                           "lambda", "trace",      "penalty", "loss",
                           "edges",  "solver",     ""};
  const char *of_precision[] = {"diagonal", "i", "j", "x", ""};
  SEXP blank = PROTECT(Rf_mkNamed(VECSXP, of_step));
  SET_VECTOR_ELT(blank, PRECISION, Rf_mkNamed(VECSXP, of_precision));
  UNPROTECT(1);
  return blank;
}

static bool same_graph(const pqn_ggm_precision *a, const pqn_ggm_precision *b) {
  bool same = a->count == b->count;
  for (size_t e = 0; same && e < a->count; e++)
    same = a->edge[e].row == b->edge[e].row &&
           a->edge[e].column == b->edge[e].column;
  return same;
}

static void fill_graph(SEXP list, const pqn_ggm_precision *k) {
  const R_xlen_t count = (R_xlen_t)k->count;
  int *i = INTEGER(SET_VECTOR_ELT(list, ROW, Rf_allocVector(INTSXP, count)));
  int *j = INTEGER(SET_VECTOR_ELT(list, COLUMN, Rf_allocVector(INTSXP, count)));
  for (size_t e = 0; e < k->count; e++) {
    i[e] = k->edge[e].row + 1;
    j[e] = k->edge[e].column + 1;
  }
}

static void fill_values(SEXP list, const pqn_ggm_precision *k) {
  SET_VECTOR_ELT(list, DIAGONAL, pqn_new_doubles(k->p, k->diagonal));
  double *x = REAL(
      SET_VECTOR_ELT(list, VALUE, Rf_allocVector(REALSXP, (R_xlen_t)k->count)));
  for (size_t e = 0; e < k->count; e++) x[e] = k->edge[e].value;
}

static bool same_routes(const pqn_routes *a, const pqn_routes *b) {
  return memcmp((const void *)a->ran, (const void *)b->ran, sizeof a->ran) == 0;
}

/* A small fit takes microseconds, so its fields are set by number, and it
 * shares what it can with `before`, the step that was made from `last`: the
 * rows and columns of the same graph, and the names of the same algorithms.
 * Both are NULL if there is no such step. */
static SEXP new_step(SEXP blank, const pqn_ggm_fit *fit,
                     const pqn_ggm_fit *last, SEXP before) {
  SEXP step = PROTECT(Rf_shallow_duplicate(blank));
  SET_VECTOR_ELT(step, STATUS,
                 Rf_mkString(pqn_status_name(fit->progress.status)));
  SET_VECTOR_ELT(step, ITERATIONS,
                 Rf_ScalarReal((double)fit->progress.iterations));
  SET_VECTOR_ELT(step, GAP, Rf_ScalarReal(fit->gap));
  SET_VECTOR_ELT(step, LAMBDA, Rf_ScalarReal(fit->lambda));
  SET_VECTOR_ELT(step, TRACE, Rf_ScalarReal(fit->trace));
  SET_VECTOR_ELT(step, PENALTY, Rf_ScalarReal(fit->penalty));
  SET_VECTOR_ELT(step, LOSS, Rf_ScalarReal(fit->loss));
  SET_VECTOR_ELT(step, EDGES, Rf_ScalarReal((double)fit->precision.count));
  if (last && same_routes(&last->routes, &fit->routes))
    SET_VECTOR_ELT(step, SOLVER, VECTOR_ELT(before, SOLVER));
  else
    pqn_set_solver(step, &fit->routes);
  const bool twins = last && same_graph(&last->precision, &fit->precision);
  SEXP like = VECTOR_ELT(twins ? before : blank, PRECISION);
  SEXP precision = SET_VECTOR_ELT(step, PRECISION, Rf_shallow_duplicate(like));
  if (!twins) fill_graph(precision, &fit->precision);
  fill_values(precision, &fit->precision);
  UNPROTECT(1);
  return step;
}

static void read_walk(walk *w, SEXP spec, const pqn_control *control) {
  const size_t count = (size_t)Rf_xlength(pqn_field(spec, "lambda"));
  const double *lambda = pqn_get_doubles(spec, "lambda", count);
  if (count == 0) pqn_fail("`lambda` is empty.");
  for (size_t t = 0; t < count; t++)
    if (!(lambda[t] >= 0 && lambda[t] < (t > 0 ? lambda[t - 1] : INFINITY)))
      pqn_fail("`lambda` must be finite, non-negative and decreasing.");
  *w = (walk){.model = pqn_read_ggm(spec), .edge_price = NAN};
  if (!Rf_isNull(pqn_field(spec, "edge_price")))
    w->edge_price = pqn_get_number(spec, "edge_price");
  w->task = (pqn_ggm_task){
      &w->model, control, count, lambda,
      .whole_dual = strcmp(pqn_get_string(spec, "method"), "auto") != 0};
  const pqn_ggm_pairs *pairs = w->model.pairs;
  if (pairs && (w->task.whole_dual ||
                (!pairs->only_listed && lambda[count - 1] < pairs->level)))
    pqn_fail("This path needs the whole of `cov`.");
  if (w->task.whole_dual) w->task.method = pqn_read_method(spec);
  if (!Rf_isNull(pqn_field(spec, "start"))) {
    w->start = pqn_read_precision(pqn_field(spec, "start"));
    if (w->start.p != w->model.p) pqn_fail("`start` has the wrong size.");
    w->task.start = &w->start;
  }
  if (!Rf_isNull(pqn_field(spec, "scoring"))) {
    w->target = pqn_read_ggm_target(pqn_field(spec, "scoring"), w->model.p);
    w->task.target = &w->target;
  }
}

static void advance(void *state, size_t number) {
  walk *w = ((const walks *)state)->walk + number;
  if (!w->path) w->path = pqn_ggm_new_path(&w->task);
  w->fresh = w->ended ? 0 : pqn_ggm_advance(w->path, &w->fits);
  w->sparser = pqn_ggm_sparser_lambda(w->path);
}

/* A resample needs only the step of least loss + edge_price * edges, and any
 * that did not converge. Handing R the others would add a fifth to its time. */
static bool is_beaten(const walk *w, size_t t) {
  const pqn_ggm_fit *fit = w->fits + t;
  if (isnan(w->edge_price) || fit->progress.status != PQN_CONVERGED)
    return false;
  for (const pqn_ggm_fit *rival = w->fits; rival < w->fits + w->fresh;
       rival++) {
    const double more =
        (double)rival->precision.count - (double)fit->precision.count;
    if (rival->loss + w->edge_price * more < fit->loss) return true;
  }
  return false;
}

static bool hand_over(void *state) {
  const walks *all = state;
  bool again = false;
  for (size_t number = 0; number < all->count; number++) {
    walk *w = all->walk + number;
    SEXP visit = VECTOR_ELT(all->visits, (R_xlen_t)number);
    SEXP steps = VECTOR_ELT(all->steps, (R_xlen_t)number);
    const pqn_ggm_fit *last = NULL; /* that was stored */
    for (size_t t = 0; t < w->fresh && !w->ended; t++, w->solved++) {
      if (is_beaten(w, t)) continue;
      const pqn_ggm_fit *fit = w->fits + t;
      SEXP before = last ? VECTOR_ELT(steps, (R_xlen_t)w->stored - 1) : NULL;
      SEXP step = PROTECT(new_step(all->blank, fit, last, before));
      if (Rf_isNull(visit)) last = fit;
      if (Rf_isNull(visit))
        SET_VECTOR_ELT(steps, (R_xlen_t)w->stored++, step);
      else
        w->ended = !pqn_visit(visit, step);
      UNPROTECT(1);
    }
    w->ended |= w->fresh == 0 || w->solved == w->task.count;
    again |= !w->ended;
  }
  return again;
}

static void let_r_prepare(void *state) {
  walks *all = state;
  SEXP function = all->meanwhile;
  all->meanwhile = R_NilValue;
  if (Rf_isFunction(function)) pqn_visit(function, R_NilValue);
}

/* `specs` and `visits` are lists, with an element for each path. A visit is a
 * function that takes each step and returns whether to go on. If it is NULL,
 * the steps are returned instead. A path that was too dense has the attribute
 * `sparser`. The first spec may have a function to call `meanwhile`. */
SEXP pqn_call_ggm_paths(SEXP specs, SEXP visits, SEXP control) {
  const pqn_control settings = pqn_read_control(control);
  const R_xlen_t count = (R_xlen_t)pqn_count_paths(specs, visits);
  if (count > 1 && pqn_is_observed(&settings))
    pqn_fail("Only one path at a time can be observed.");
  walks all = {(size_t)count, PQN_ALLOC(walk, (size_t)count), .visits = visits};
  all.steps = PROTECT(Rf_allocVector(VECSXP, count));
  all.blank = PROTECT(new_blank());
  all.meanwhile =
      count > 0 ? pqn_field(VECTOR_ELT(specs, 0), "meanwhile") : R_NilValue;
  bool together = true;
  for (R_xlen_t t = 0; t < count; t++) {
    walk *w = all.walk + t;
    read_walk(w, VECTOR_ELT(specs, t), &settings);
    SET_VECTOR_ELT(all.steps, t,
                   Rf_allocVector(VECSXP, (R_xlen_t)w->task.count));
    SEXP tick = pqn_field(VECTOR_ELT(specs, t), "tick");
    if (count == 1 && Rf_isFunction(tick)) {
      w->task.tick = pqn_show_progress;
      w->task.tick_state = tick;
    }
    together = together && pqn_ggm_suits_task(&w->task);
  }
  const pqn_tasks tasks = {all.count, &all, advance, hand_over, let_r_prepare};
  if (together && count == 1)
    pqn_run_apart(&tasks, 1);
  else
    pqn_run_tasks(&tasks, together ? settings.threads : 1);
  for (R_xlen_t t = 0; t < count; t++) {
    const walk *w = all.walk + t;
    SEXP steps = SET_VECTOR_ELT(
        all.steps, t,
        Rf_xlengthgets(VECTOR_ELT(all.steps, t), (R_xlen_t)w->stored));
    if (w->sparser > 0) {
      Rf_setAttrib(steps, Rf_install("sparser"),
                   PROTECT(Rf_ScalarReal(w->sparser)));
      UNPROTECT(1);
    }
  }
  UNPROTECT(2);
  return all.steps;
}

typedef struct {
  pqn_ggm_precision cov;
  pqn_control control;
  pqn_ggm_fit fit;
  SEXP holder; /* a list, whose one element becomes the step */
} graph_job;

static void store_graph(void *state) {
  const graph_job *job = state;
  SEXP blank = PROTECT(new_blank());
  SET_VECTOR_ELT(job->holder, 0, new_step(blank, &job->fit, NULL, NULL));
  UNPROTECT(1);
}

static void fit_graph(void *state, size_t task) {
  graph_job *job = state;
  (void)task;
  job->fit = pqn_ggm_fit_graph(&job->cov, &job->control);
  pqn_outside_task(store_graph, job);
}

/* The step without a penalty on the graph of `cov`, which is in the form of a
 * precision. If it is also the list of an S that is not formed, its values are
 * found here. */
SEXP pqn_call_ggm_fit_graph(SEXP spec, SEXP control) {
  SEXP cov = pqn_field(spec, "cov");
  graph_job job = {
      Rf_isNull(pqn_field(cov, "data")) ? pqn_read_precision(cov)
                                        : pqn_read_ggm(spec).pairs->listed,
      pqn_read_control(control), .holder = PROTECT(Rf_allocVector(VECSXP, 1))};
  job.control.observer.notify = NULL;
  pqn_run_apart(&(pqn_tasks){1, &job, .advance = fit_graph}, 1);
  UNPROTECT(1);
  return VECTOR_ELT(job.holder, 0);
}
