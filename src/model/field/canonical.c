/* The canonical order of data with missing cells is found by colour refinement,
 * as for graphs. A colour is a hash. A level's is that of the rows that have
 * it, a node's is that of its levels, and a row's is that of its levels and its
 * weight. Hashes are added, so no colour depends on an order, and sorting by
 * colour gives one. A round or two tell all the levels of real data apart.
 *
 * A node with real values counts as having two levels: below zero, and above.
 * If its sign is arbitrary, the order of those two settles it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/draws.h"
#include "model/field/field.h"
#include "model/field/tuning.h"

/* Something to be sorted: by its colour, then its value, then its number. */
typedef struct {
  uint64_t colour;
  double value;
  size_t number;
} item;

static int compare(const void *a, const void *b) {
  const item *x = a, *y = b;
  if (x->colour != y->colour) return x->colour < y->colour ? -1 : 1;
  if (x->value != y->value) return x->value < y->value ? -1 : 1;
  return (x->number > y->number) - (x->number < y->number);
}

static item *sort_colours(size_t count, const uint64_t *colour) {
  item *all = PQN_ALLOC(item, count);
  for (size_t k = 0; k < count; k++) all[k] = (item){colour[k], 0, k};
  qsort(all, count, sizeof *all, compare);
  return all;
}

/* The whole number nearest to x, modulo 2^64. A huge x is clipped first. */
static uint64_t whole(double x) {
  return (uint64_t)(int64_t)(pqn_clip(x, -0x1p62, 0x1p62) + copysign(0.5, x));
}

static double rounded(double value) {
  return (double)(int64_t)whole(value / VALUE_GRAIN) * VALUE_GRAIN;
}

/* A positive number, rounded to so many significant bits. */
static double shortened(double x, int bits) {
  int power = 0;
  const double fraction = frexp(x, &power);
  return ldexp(round(ldexp(fraction, bits)), power - bits);
}

static bool has_values(const pqn_mrf_data *data, size_t i) {
  return data->kind[i]->storage.values;
}

/* Each node's column of the values, or NULL. */
static const double **real_columns(const pqn_mrf_data *data) {
  const double **column = PQN_ALLOC(const double *, data->nodes);
  for (size_t i = 0, k = 0; i < data->nodes; i++)
    column[i] = has_values(data, i) ? data->values + k++ * data->rows : NULL;
  return column;
}

/* The state of the refinement. A node has a class for its missing values, and
 * then one for each level. */
typedef struct {
  const pqn_mrf_data *data;
  const double **values;  /* see real_columns() */
  size_t classes, *start; /* nodes + 1: where each node's classes start */
  uint64_t *class_colour;
  size_t rows, *row; /* the first of each set of equal rows */
  double *weight;    /* of each set, as a share of the largest */
  uint64_t *weight_colour, *row_colour;
} colouring;

/* A value's distance from the mean, too coarsely for rounding error to show. */
static uint64_t distance_of(double value) {
  return whole(fabs(value) / COLOUR_GRAIN);
}

/* A value at the mean is on neither side, like a missing one. */
static size_t side_of(double value) {
  return distance_of(value) == 0 ? 0 : 1 + (size_t)(value > 0);
}

static size_t class_of(int code) {
  return (size_t)(code > 0 ? code : 0);
}

/* Rows count as equal if 64 bits of their hashes are. */
static void merge_rows(colouring *s) {
  const pqn_mrf_data *data = s->data;
  uint64_t *hash = PQN_ALLOC_ZEROS(uint64_t, data->rows);
  for (size_t i = 0; i < data->nodes; i++) {
    pqn_poll();
    const int *code = data->codes + i * data->rows;
    uint64_t *colour = s->class_colour + s->start[i];
    for (size_t a = 0; a <= (size_t)data->levels[i]; a++)
      colour[a] = pqn_mrf_hash(1 + s->start[i] + a);
    for (size_t r = 0; r < data->rows; r++)
      hash[r] += colour[class_of(code[r])];
    for (size_t r = 0; s->values[i] && r < data->rows; r++)
      hash[r] += pqn_mrf_hash(*colour + whole(s->values[i][r] / VALUE_GRAIN));
  }
  const size_t slots = 2 * data->rows;
  size_t *slot = PQN_ALLOC_ZEROS(size_t, slots);
  for (size_t r = 0; r < data->rows; r++) {
    size_t at = (size_t)(hash[r] % slots);
    while (slot[at] != 0 && hash[s->row[slot[at] - 1]] != hash[r])
      at = (at + 1) % slots;
    if (slot[at] == 0) {
      s->row[s->rows] = r;
      slot[at] = ++s->rows;
    }
    s->weight[slot[at] - 1] += data->weights[r];
  }
  const double largest = pqn_max_abs(s->rows, s->weight);
  for (size_t k = 0; k < s->rows; k++) {
    const double share = pqn_max(s->weight[k] / largest, 1e-300);
    s->weight[k] = shortened(share, WEIGHT_BITS);
    const double coarse = shortened(share, WEIGHT_COLOUR_BITS);
    memcpy(s->weight_colour + k, &coarse, sizeof coarse);
    s->row_colour[k] = pqn_mrf_hash(s->weight_colour[k]);
  }
}

static void colour_classes(const colouring *s) {
  const pqn_mrf_data *data = s->data;
  for (size_t i = 0; i < data->nodes; i++) {
    pqn_poll();
    const int *code = data->codes + i * data->rows;
    const size_t count = s->start[i + 1] - s->start[i];
    uint64_t *colour = s->class_colour + s->start[i], node = 0;
    for (size_t k = 0; !s->values[i] && k < s->rows; k++)
      colour[class_of(code[s->row[k]])] += s->row_colour[k];
    for (size_t k = 0; s->values[i] && k < s->rows; k++) {
      const double value = s->values[i][s->row[k]];
      colour[side_of(value)] +=
          pqn_mrf_hash(s->row_colour[k] + distance_of(value));
    }
    for (size_t a = 0; a < count; a++)
      node += pqn_mrf_hash(colour[a] + (a == 0));
    for (size_t a = 1; a < count; a++)
      colour[a] = pqn_mrf_hash(colour[a] + node);
    /* The class of the missing values stands for the node. */
    colour[0] = node;
  }
}

static void colour_rows(const colouring *s) {
  const pqn_mrf_data *data = s->data;
  memcpy(s->row_colour, s->weight_colour, s->rows * sizeof *s->row_colour);
  for (size_t i = 0; i < data->nodes; i++) {
    pqn_poll();
    const int *code = data->codes + i * data->rows;
    const uint64_t *colour = s->class_colour + s->start[i];
    for (size_t k = 0; !s->values[i] && k < s->rows; k++)
      s->row_colour[k] += colour[class_of(code[s->row[k]])];
    for (size_t k = 0; s->values[i] && k < s->rows; k++) {
      const double value = s->values[i][s->row[k]];
      s->row_colour[k] +=
          pqn_mrf_hash(colour[side_of(value)] + 2 * distance_of(value) +
                       (code[s->row[k]] > 0));
    }
  }
  for (size_t k = 0; k < s->rows; k++)
    s->row_colour[k] = pqn_mrf_hash(s->row_colour[k]);
}

/* Classes that a round leaves tied are as good as interchangeable. One of them
 * is then marked, so that the others' ties are broken to agree with it. Colours
 * that differ stay different, so at least every other round breaks a tie. */
static void refine(const colouring *s) {
  for (size_t k = 0; k < s->classes; k++) s->class_colour[k] = 0;
  size_t before = SIZE_MAX;
  for (;;) {
    const void *mark = pqn_mark();
    colour_classes(s);
    const item *sorted = sort_colours(s->classes, s->class_colour);
    size_t ties = 0, tied = 0;
    for (size_t k = 1; k < s->classes; k++)
      if (sorted[k].colour == sorted[k - 1].colour && ties++ == 0)
        tied = sorted[k].number;
    if (ties > 0 && ties == before)
      s->class_colour[tied] = pqn_mrf_hash(s->class_colour[tied] + 1);
    before = ties;
    colour_rows(s);
    pqn_release(mark);
    if (ties == 0) return;
  }
}

/* Node i goes to its `place`, or stays if that is NULL. */
static pqn_mrf shape_of(size_t nodes, const int *levels, const size_t *place) {
  size_t *first = PQN_ALLOC_ZEROS(size_t, nodes + 1);
  for (size_t i = 0; i < nodes; i++)
    first[(place ? place[i] : i) + 1] = (size_t)levels[i] - 1;
  for (size_t i = 0; i < nodes; i++) first[i + 1] += first[i];
  return (pqn_mrf){.nodes = nodes, .features = first[nodes], .first = first};
}

static pqn_mrf_map *new_map(pqn_mrf source) {
  pqn_mrf_map *map = PQN_ALLOC(pqn_mrf_map, 1);
  *map =
      (pqn_mrf_map){.source = source,
                    .node = PQN_ALLOC(size_t, source.nodes),
                    .level = PQN_ALLOC(size_t, source.features + source.nodes),
                    .sign = PQN_ALLOC(double, source.nodes)};
  return map;
}

static const pqn_mrf_map *map_by_colour(const colouring *s) {
  const size_t nodes = s->data->nodes;
  pqn_mrf_map *map = new_map(shape_of(nodes, s->data->levels, NULL));
  uint64_t *node_colour = PQN_ALLOC(uint64_t, nodes);
  for (size_t i = 0; i < nodes; i++) {
    const uint64_t *colour = s->class_colour + s->start[i];
    const size_t count = (size_t)s->data->levels[i];
    size_t *level = map->level + pqn_mrf_first_level(&map->source, i);
    for (size_t a = 0; a < count; a++) {
      level[a] = s->values[i] ? a : 0;
      for (size_t b = 0; !s->values[i] && b < count; b++)
        level[a] += colour[b + 1] < colour[a + 1] ||
                    (colour[b + 1] == colour[a + 1] && b < a);
    }
    map->sign[i] =
        s->data->kind[i]->storage.reversible && colour[2] < colour[1] ? -1 : 1;
    node_colour[i] = colour[0];
  }
  const item *sorted = sort_colours(nodes, node_colour);
  for (size_t k = 0; k < nodes; k++) map->node[sorted[k].number] = k;
  map->target = shape_of(nodes, s->data->levels, map->node);
  return map;
}

const pqn_mrf_map *pqn_mrf_make_canonical(pqn_mrf_data *data) {
  colouring s = {.data = data,
                 .values = real_columns(data),
                 .start = PQN_ALLOC_ZEROS(size_t, data->nodes + 1),
                 .row = PQN_ALLOC(size_t, data->rows),
                 .weight = pqn_zeros(data->rows),
                 .weight_colour = PQN_ALLOC(uint64_t, data->rows),
                 .row_colour = PQN_ALLOC(uint64_t, data->rows)};
  for (size_t i = 0; i < data->nodes; i++)
    s.classes = s.start[i + 1] = s.start[i] + (size_t)data->levels[i] + 1;
  s.class_colour = PQN_ALLOC(uint64_t, s.classes);
  merge_rows(&s);
  refine(&s);
  const pqn_mrf_map *map = map_by_colour(&s);

  /* Rows of one colour have values that are close. A sum tells them apart. */
  item *sorted = PQN_ALLOC(item, s.rows);
  for (size_t k = 0; k < s.rows; k++) sorted[k] = (item){s.row_colour[k], 0, k};
  for (size_t i = 0; i < data->nodes; i++) {
    const double factor = map->sign[i] * log((double)map->node[i] + 2.1);
    for (size_t k = 0; s.values[i] && k < s.rows; k++)
      sorted[k].value += factor * s.values[i][s.row[k]];
  }
  qsort(sorted, s.rows, sizeof *sorted, compare);
  size_t *row = PQN_ALLOC(size_t, s.rows);
  double *weight = PQN_ALLOC(double, s.rows);
  for (size_t k = 0; k < s.rows; k++) {
    row[k] = s.row[sorted[k].number];
    weight[k] = s.weight[sorted[k].number];
  }
  *data = pqn_mrf_move_rows(map, data, s.rows, row);
  data->weights = weight;
  return map;
}

const pqn_mrf_map *pqn_mrf_invert(const pqn_mrf_map *map) {
  if (!map) return NULL;
  pqn_mrf_map *back = new_map(map->target);
  back->target = map->source;
  for (size_t i = 0; i < map->source.nodes; i++) {
    const size_t to = map->node[i];
    const size_t *level = map->level + pqn_mrf_first_level(&map->source, i);
    back->node[to] = i;
    back->sign[to] = map->sign[i];
    for (size_t a = 0; a <= pqn_mrf_width(&map->source, i); a++)
      back->level[pqn_mrf_first_level(&map->target, to) + level[a]] = a;
  }
  return back;
}

pqn_mrf_data pqn_mrf_move_rows(const pqn_mrf_map *map, const pqn_mrf_data *data,
                               size_t count, const size_t *row) {
  const size_t nodes = data->nodes;
  const pqn_mrf_map *back = pqn_mrf_invert(map);
  const double **column = real_columns(data);
  size_t reals = 0;
  for (size_t i = 0; i < nodes; i++) reals += has_values(data, i);
  int *codes = PQN_ALLOC(int, count *nodes), *levels = PQN_ALLOC(int, nodes);
  const pqn_mrf_kind **kind = PQN_ALLOC(const pqn_mrf_kind *, nodes);
  double *values = PQN_ALLOC(double, count *reals), *value = values;
  for (size_t to = 0; to < nodes; to++) {
    pqn_poll();
    const size_t i = back->node[to];
    const size_t *level = map->level + pqn_mrf_first_level(&map->source, i);
    const int *code = data->codes + i * data->rows;
    int moved[PQN_MRF_MOST_LEVELS + 1] = {0};
    for (int a = 0; a < data->levels[i]; a++) moved[a + 1] = (int)level[a] + 1;
    for (size_t k = 0; k < count; k++)
      codes[k + to * count] = moved[class_of(code[row ? row[k] : k])];
    for (size_t k = 0; column[i] && k < count; k++)
      *value++ = rounded(map->sign[i] * column[i][row ? row[k] : k]);
    levels[to] = data->levels[i];
    kind[to] = data->kind[i];
  }
  return (pqn_mrf_data){count,  nodes,        codes,
                        levels, .kind = kind, .values = values};
}

const double *pqn_mrf_move_matrix(const pqn_mrf_map *map,
                                  const double *matrix) {
  if (!map || !matrix) return matrix;
  const size_t nodes = map->source.nodes;
  double *moved = PQN_ALLOC(double, nodes *nodes);
  for (size_t j = 0; j < nodes; j++)
    for (size_t i = 0; i < nodes; i++)
      moved[map->node[i] + map->node[j] * nodes] = matrix[i + j * nodes];
  return moved;
}

/* Writes an edge's table, transposed if its nodes have changed places. */
static void move_table(const pqn_mrf_map *map, pqn_mrf_edge e,
                       const double *table, double *out) {
  const pqn_mrf *source = &map->source;
  const size_t *u = map->level + pqn_mrf_first_level(source, e.i);
  const size_t *v = map->level + pqn_mrf_first_level(source, e.j);
  const size_t height = pqn_mrf_width(source, e.i) + 1;
  const size_t width = pqn_mrf_width(source, e.j) + 1;
  const bool turned = map->node[e.i] > map->node[e.j];
  for (size_t b = 0; b < width; b++)
    for (size_t a = 0; a < height; a++)
      out[turned ? v[b] + u[a] * width : u[a] + v[b] * height] =
          map->sign[e.i] * map->sign[e.j] * *table++;
}

static pqn_mrf_edge moved_edge(const pqn_mrf_map *map, pqn_mrf_edge e) {
  const size_t i = map->node[e.i], j = map->node[e.j];
  return (pqn_mrf_edge){pqn_min_size(i, j), pqn_max_size(i, j)};
}

static size_t count_cells(const pqn_mrf *shape, pqn_mrf_edge e) {
  return (pqn_mrf_width(shape, e.i) + 1) * (pqn_mrf_width(shape, e.j) + 1);
}

pqn_mrf_fit pqn_mrf_move_fit(const pqn_mrf_map *map, pqn_mrf_fit fit) {
  if (!map) return fit;
  const pqn_mrf *source = &map->source;
  const size_t nodes = source->nodes, edges = fit.graph.edges;
  double *full = PQN_ALLOC(double, pqn_mrf_table_size(source, &fit.graph));
  double *precision = fit.precision ? PQN_ALLOC(double, nodes) : NULL;
  size_t at = 0;
  for (size_t i = 0; i < nodes; i++) {
    double *node = full + pqn_mrf_first_level(&map->target, map->node[i]);
    for (size_t a = 0; a <= pqn_mrf_width(source, i); a++, at++)
      node[map->level[at]] = map->sign[i] * fit.full[at];
    if (precision) precision[map->node[i]] = fit.precision[i];
  }
  double *table = full + at;
  size_t *start = PQN_ALLOC(size_t, edges);
  uint64_t *pair = PQN_ALLOC(uint64_t, edges);
  for (size_t e = 0; e < edges; e++) {
    const pqn_mrf_edge moved = moved_edge(map, fit.graph.edge[e]);
    pair[e] = (uint64_t)moved.i * nodes + moved.j;
    start[e] = at;
    at += count_cells(source, fit.graph.edge[e]);
  }
  const item *sorted = sort_colours(edges, pair);
  pqn_mrf_edge *edge = PQN_ALLOC(pqn_mrf_edge, edges);
  for (size_t k = 0; k < edges; k++) {
    const size_t e = sorted[k].number;
    edge[k] = moved_edge(map, fit.graph.edge[e]);
    move_table(map, fit.graph.edge[e], fit.full + start[e], table);
    table += count_cells(source, fit.graph.edge[e]);
  }
  fit.graph = pqn_mrf_new_graph(&map->target, edges, edge);
  fit.full = full;
  fit.precision = precision;
  return fit;
}
