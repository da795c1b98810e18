/* The sequences are cut into runs of about equal work. Run k belongs to part
 * k % parts, which has its own table of sums, and one parallel region does a
 * run of each part. The data alone decides the cuts, and so the rounding. */
#include "loss/crf/likelihood.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"

/* A part must repay a thread's waking, in multiplications; and the clearing and
 * adding of its table, in entries for each row. Two are always worth having. */
enum { MOST_PARTS = 16, ENTRIES_PER_ROW = 20 };
static const double WORK_PER_PART = 1e6;
/* About a tenth of a second. */
static const double WORK_PER_REGION = 1e9;

typedef struct {
  pqn_crf_chain chain;
  size_t parts, runs;
  size_t *first; /* each run's first sequence, and then their number */
  int team;
  pqn_crf_lattice *lattice; /* for each thread */
} schedule;

/* The multiplications for the sequences before this one. */
static double work_before(const pqn_crf_chain *chain, size_t sequence) {
  const int token = chain->data.first_token[sequence];
  return (double)chain->width * (3.0 * (double)chain->width * token +
                                 2.0 * chain->data.first_entry[token]);
}

static schedule new_schedule(const pqn_crf_data *data, int threads) {
  schedule s = {.chain = pqn_crf_new_chain(data), .parts = 1};
  const double work = work_before(&s.chain, data->sequences);
  const size_t rows_worth =
      (pqn_crf_entries(data) + pqn_crf_tokens(data) * data->labels / 2) /
      (ENTRIES_PER_ROW * pqn_crf_rows(data));
  const double most =
      pqn_min(pqn_clip((double)rows_worth, 2, MOST_PARTS),
              pqn_min(work / WORK_PER_PART, (double)data->sequences));
  while (2 * (double)s.parts <= most) s.parts *= 2;
  s.runs = s.parts * (size_t)ceil(work / WORK_PER_REGION);
  s.first = PQN_ALLOC(size_t, s.runs + 1);
  for (size_t k = 0, next = 0; k < s.runs; k++) {
    while (work_before(&s.chain, next) < work * (double)k / (double)s.runs)
      next++;
    s.first[k] = next;
  }
  s.first[s.runs] = data->sequences;
  s.team = pqn_team((int)pqn_min_size((size_t)threads, s.parts), work);
  s.lattice = PQN_ALLOC(pqn_crf_lattice, (size_t)s.team);
  for (int k = 0; k < s.team; k++) s.lattice[k] = pqn_crf_new_lattice(&s.chain);
  return s;
}

typedef double visitor(void *state, size_t run, pqn_crf_lattice *lattice);

/* The sum of what `visit` returns for each run. */
static double visit_runs(const schedule *s, visitor *visit, void *state) {
  double sums[MOST_PARTS] = {0};
  for (size_t run = 0; run < s->runs; run += s->parts) {
    if (run > 0) pqn_poll();
    PQN_PARALLEL_TASKS(s->team)
    for (size_t part = 0; part < s->parts; part++) {
      pqn_crf_lattice lattice = s->lattice[pqn_thread()];
      sums[part] += visit(state, run + part, &lattice);
    }
  }
  return pqn_sum(s->parts, sums);
}

typedef struct {
  schedule schedule;
  size_t n, size; /* of the weights, and of a padded table */
  size_t *cell;   /* each weight's place in a table; NULL if all are chosen */
  double *tables; /* for each part */
  void (*add)(const pqn_crf_chain *, const pqn_crf_lattice *, double *);
} likelihood;

static double sum_run(void *state, size_t run, pqn_crf_lattice *lattice) {
  const likelihood *f = state;
  const schedule *s = &f->schedule;
  double *table = f->tables + run % s->parts * f->size, sum = 0;
  if (run < s->parts) pqn_fill(f->size, 0, table);
  for (size_t k = s->first[run]; k < s->first[run + 1]; k++) {
    sum += pqn_crf_infer(&s->chain, k, lattice);
    f->add(&s->chain, lattice, table);
  }
  return sum;
}

static double sum_all(likelihood *f, const double *x, double *out) {
  pqn_crf_chain *chain = &f->schedule.chain;
  const size_t labels = chain->data.labels, parts = f->schedule.parts;
  if (f->cell)
    for (size_t k = 0; k < f->n; k++) chain->table[f->cell[k]] = x[k];
  else
    pqn_crf_set_weights(chain, x);
  pqn_crf_prepare(chain);
  const double value = visit_runs(&f->schedule, sum_run, f);
  if (f->cell) {
    pqn_fill(f->n, 0, out);
    for (size_t part = 0; part < parts; part++)
      for (size_t k = 0; k < f->n; k++)
        out[k] += f->tables[part * f->size + f->cell[k]];
    return value;
  }
  for (size_t part = 1; part < parts; part++)
    pqn_add_scaled(f->size, f->tables, 1, f->tables + part * f->size,
                   f->tables);
  for (size_t r = 0; r < pqn_crf_rows(&chain->data); r++)
    pqn_copy(labels, f->tables + r * chain->width, out + r * labels);
  return value;
}

static double evaluate(void *state, const double *x, double *gradient) {
  likelihood *f = state;
  f->add = pqn_crf_add_gradient;
  return sum_all(f, x, gradient);
}

void pqn_crf_curvature(const pqn_loss *loss, const double *x, double *out) {
  likelihood *f = loss->state;
  f->add = pqn_crf_add_curvature;
  sum_all(f, x, out);
}

/* The data without the features that have no chosen weight. Writes the new
 * number of each row of the table, or -1. */
static pqn_crf_data keep_features(const pqn_crf_data *data, const int *chosen,
                                  size_t n, int *row) {
  const size_t rows = pqn_crf_rows(data), tokens = pqn_crf_tokens(data);
  for (size_t r = 0; r < rows; r++) row[r] = r >= data->features;
  for (size_t k = 0, r = 0; k < n; k++) {
    while ((r + 1) * data->labels <= (size_t)chosen[k]) r++;
    row[r] = 1;
  }
  int kept = 0;
  for (size_t r = 0; r < rows; r++) row[r] = row[r] ? kept++ : -1;

  const size_t room = pqn_crf_entries(data);
  int *first = PQN_ALLOC(int, tokens + 1), *feature = PQN_ALLOC(int, room);
  double *value = data->value ? PQN_ALLOC(double, room) : NULL;
  int entries = first[0] = 0;
  for (size_t t = 0; t < tokens; t++) {
    for (int e = data->first_entry[t]; e < data->first_entry[t + 1]; e++) {
      if (value) value[entries] = data->value[e];
      feature[entries] = row[data->feature[e]];
      entries += feature[entries] >= 0;
    }
    first[t + 1] = entries;
  }
  pqn_crf_data out = *data;
  out.features = (size_t)row[data->features];
  out.first_entry = first;
  out.feature = feature;
  out.value = value;
  return out;
}

pqn_loss pqn_crf_loss(const pqn_crf_data *data, const int *chosen, size_t n,
                      int threads) {
  const size_t labels = data->labels;
  int *row = chosen ? PQN_ALLOC(int, pqn_crf_rows(data)) : NULL;
  const pqn_crf_data kept =
      chosen ? keep_features(data, chosen, n, row) : *data;
  likelihood *f = PQN_ALLOC(likelihood, 1);
  *f = (likelihood){.schedule = new_schedule(&kept, threads),
                    .n = chosen ? n : pqn_crf_rows(data) * labels,
                    .cell = chosen ? PQN_ALLOC(size_t, n) : NULL};
  const size_t width = f->schedule.chain.width;
  f->size = pqn_crf_rows(&kept) * width;
  f->tables = PQN_ALLOC(double, f->schedule.parts * f->size);
  for (size_t k = 0; chosen && k < n; k++)
    f->cell[k] = (size_t)row[(size_t)chosen[k] / labels] * width +
                 (size_t)chosen[k] % labels;
  return (pqn_loss){.n = f->n, .state = f, .evaluate = evaluate};
}

typedef struct {
  schedule schedule;
  int *label;
  double *marginal;
} decoder;

/* Returns how many sequences overflowed. */
static double decode_run(void *state, size_t run, pqn_crf_lattice *lattice) {
  const decoder *d = state;
  const pqn_crf_chain *chain = &d->schedule.chain;
  const size_t tokens = pqn_crf_tokens(&chain->data);
  const size_t labels = chain->data.labels, *first = d->schedule.first;
  double failures = 0;
  for (size_t k = first[run]; k < first[run + 1]; k++) {
    if (d->label) failures += !pqn_crf_viterbi(chain, k, lattice, d->label);
    if (!d->marginal) continue;
    pqn_crf_infer(chain, k, lattice);
    for (size_t t = 0; t < lattice->length; t++) {
      const double *p = lattice->marginal + t * chain->width;
      const double total = pqn_sum(labels, p);
      failures += !isfinite(total);
      for (size_t j = 0; j < labels; j++)
        d->marginal[j * tokens + lattice->first + t] = p[j] / total;
    }
  }
  return failures;
}

void pqn_crf_decode(const pqn_crf_data *data, const double *weights,
                    int threads, int *label, double *marginal) {
  decoder d = {.schedule = new_schedule(data, threads)};
  d.label = label;
  d.marginal = marginal;
  pqn_crf_set_weights(&d.schedule.chain, weights);
  pqn_crf_prepare(&d.schedule.chain);
  if (visit_runs(&d.schedule, decode_run, &d) > 0)
    pqn_fail("The labels' scores overflow. Put the features on a smaller "
             "scale.");
}
