/* Stepwise selection of edges at a false discovery rate q (Benjamini and
 * Gavrilov, 2009). Among m pairs, the k-th edge must have a p-value below
 *
 *   q k / (m + 1 - k (1 - q)).
 *
 * It must also be below q. Once most pairs are edges that formula would admit
 * the rest with next to no evidence, since few could still be false.
 *
 * A pair has a statistic at each end, from that node's regression on its
 * neighbours, and is judged by their mean. Each end is weighted by the share of
 * its variance that is unexplained, to which its information is about
 * proportional: a hub's other neighbours leave little for one more to explain.
 * The search drops the weakest edge if that fails its test, or else adds the
 * strongest other pair if that passes.
 *
 * A move changes the regressions of two nodes, whose pairs then get only a
 * quick statistic. A pair is tested exactly before it moves, unless its move is
 * beyond doubt, and every edge is before the search ends. */
#include <Rmath.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/fdr/node.h"
#include "model/fdr/tuning.h"
#include "solver/monitor.h"

/* A tournament among the pairs: winner[1] is the one with the largest key. */
typedef struct {
  size_t count;
  double *key;
  int *winner;
} tournament;

static tournament new_tournament(size_t count) {
  const tournament t = {count, pqn_filled(count, -INFINITY),
                        PQN_ALLOC(int, 2 * count)};
  for (size_t k = 2 * count; k-- > 1;)
    t.winner[k] = k >= count ? (int)(k - count) : t.winner[2 * k];
  return t;
}

static void set_key(const tournament *t, size_t pair, double key) {
  if (t->key[pair] == key) return;
  t->key[pair] = key;
  for (size_t k = (t->count + pair) / 2; k > 0; k /= 2) {
    const int a = t->winner[2 * k], b = t->winner[2 * k + 1];
    const int best = t->key[b] > t->key[a] ? b : a;
    if (best == t->winner[k] && (size_t)best != pair) break;
    t->winner[k] = best;
  }
}

/* What one end's regression says of a pair. */
typedef struct {
  float quick;
  float ratio; /* of the exact statistic to the quick one, when last tested */
  double value;
} opinion;

typedef struct {
  const pqn_fdr_data *data;
  const pqn_fdr_rule *rule;
  pqn_fdr_ends ends;
  int *state, *feature;
  double *evidence;
  double *weight; /* of each node's statistics */
  size_t edges;   /* that are not forced */
  opinion *at;    /* each end */
  bool *exact;    /* is an end's value? */
  unsigned char *drops;
  tournament strongest, weakest;
  bool quick; /* may a pair have only a quick statistic? */
  bool sure;  /* may a pair that is far above the cost skip its exact test? */
} search;

/* The chi-squared statistic that the k-th edge must exceed. */
static double cost(const search *s, size_t k) {
  const double q = s->rule->rate, rank = (double)k;
  const double level = q * rank / (s->rule->tests + 1 - rank * (1 - q));
  return pow(Rf_qnorm5(pqn_min(level, q) / 2, 0, 1, 0, 0), 2);
}

/* The value on one degree of freedom that has the same p-value as the mean of a
 * pair's two statistics. */
static double pooled(const search *s, size_t pair, double a, double b) {
  const size_t i = pqn_fdr_node_at(&s->ends, 2 * pair);
  const size_t j = pqn_fdr_node_at(&s->ends, 2 * pair + 1);
  const size_t df = pqn_fdr_width(s->data, i) * pqn_fdr_width(s->data, j);
  const double mean =
      (s->weight[i] * a + s->weight[j] * b) / (s->weight[i] + s->weight[j]);
  if (!(mean > 0)) return 0;
  if (df == 1) return mean;
  const double log_p = Rf_pchisq(mean, (double)df, 0, 1);
  return pow(Rf_qnorm5(log_p - log(2), 0, 1, 0, 1), 2);
}

static void rank_pair(const search *s, size_t pair) {
  const double evidence = s->evidence[pair] =
      pooled(s, pair, s->at[2 * pair].value, s->at[2 * pair + 1].value);
  const bool open =
      s->state[pair] == PQN_FDR_ABSENT && s->drops[pair] < MOST_DROPS;
  set_key(&s->strongest, pair, open ? evidence : -INFINITY);
  set_key(&s->weakest, pair,
          s->state[pair] == PQN_FDR_PRESENT ? -evidence : -INFINITY);
}

static const void *regress(const search *s, size_t node) {
  pqn_fdr_design design = {s->data, node, 0, s->feature};
  for (size_t k = s->ends.start[node]; k < s->ends.start[node + 1]; k++) {
    const size_t end = s->ends.end[k];
    if (s->state[end / 2] != PQN_FDR_ABSENT)
      design.size = pqn_fdr_append(s->data, pqn_fdr_node_at(&s->ends, end ^ 1),
                                   s->feature, design.size);
  }
  pqn_poll();
  return pqn_fdr_method_of(s->data, node)->fit(&design);
}

/* Replaces the statistic at one end of a pair by the exact one. */
static void test_end(const search *s, const void *regression, size_t end) {
  const void *mark = pqn_mark();
  opinion *o = s->at + end;
  const size_t i = pqn_fdr_node_at(&s->ends, end);
  const size_t j = pqn_fdr_node_at(&s->ends, end ^ 1);
  /* This has at most the p-value of a sure edge on one degree of freedom. */
  const double df =
      (double)(pqn_fdr_width(s->data, i) * pqn_fdr_width(s->data, j));
  const double enough =
      pow(sqrt(df - 1) + sqrt(SURE_FACTOR * cost(s, s->edges + 1)), 2);
  o->value = pqn_fdr_method_of(s->data, i)
                 ->test(regression, j, s->sure ? enough : INFINITY)
                 .statistic;
  o->ratio = o->value < o->quick ? (float)(o->value / o->quick) : 1;
  s->exact[end] = true;
  rank_pair(s, end / 2);
  pqn_release(mark);
}

/* Gives a node's pairs their quick statistics. The pair that has just `moved`
 * is still tested against the same neighbours, so it keeps its value. */
static void screen_node(const search *s, size_t node, size_t moved) {
  if (node < s->rule->sources) return;
  const void *mark = pqn_mark();
  const void *regression = regress(s, node), *inner = pqn_mark();
  const pqn_fdr_method *method = pqn_fdr_method_of(s->data, node);
  s->weight[node] = method->unexplained(regression);
  for (size_t k = s->ends.start[node]; k < s->ends.start[node + 1]; k++) {
    const size_t end = s->ends.end[k];
    opinion *o = s->at + end;
    if (end / 2 != moved && !s->quick) {
      test_end(s, regression, end);
    } else if (end / 2 != moved) {
      o->quick =
          (float)method->screen(regression, pqn_fdr_node_at(&s->ends, end ^ 1));
      o->value = o->quick * o->ratio;
      s->exact[end] = false;
    }
    rank_pair(s, end / 2);
    pqn_release(inner);
  }
  pqn_release(mark);
}

/* Adds or drops a pair if its statistics are exact, and else makes them so.
 * Both are tested, since to start with one would favour an order of the nodes.
 */
static void try_move(search *s, size_t pair) {
  const bool drop = s->state[pair] == PQN_FDR_PRESENT;
  const bool sure = s->sure && !drop && s->drops[pair] == 0 &&
                    s->evidence[pair] > SURE_FACTOR * cost(s, s->edges + 1);
  bool tested = false;
  for (size_t end = 2 * pair; !sure && end < 2 * pair + 2; end++) {
    if (s->exact[end]) continue;
    const void *mark = pqn_mark();
    test_end(s, regress(s, pqn_fdr_node_at(&s->ends, end)), end);
    pqn_release(mark);
    tested = true;
  }
  if (tested) return;
  s->state[pair] = drop ? PQN_FDR_ABSENT : PQN_FDR_PRESENT;
  s->drops[pair] = (unsigned char)(s->drops[pair] + drop);
  s->edges = drop ? s->edges - 1 : s->edges + 1;
  screen_node(s, pqn_fdr_node_at(&s->ends, 2 * pair), pair);
  screen_node(s, pqn_fdr_node_at(&s->ends, 2 * pair + 1), pair);
}

/* Tests the edges, and the pairs that are near to being one. Returns whether
 * any had only a quick statistic. */
static bool test_doubtful(const search *s) {
  const double least = WORTH_TESTING * cost(s, s->edges + 1);
  bool any = false;
  for (size_t node = 0; node < s->data->nodes; node++) {
    const void *mark = pqn_mark(), *regression = NULL;
    for (size_t k = s->ends.start[node]; k < s->ends.start[node + 1]; k++) {
      const size_t end = s->ends.end[k], pair = end / 2;
      if (s->exact[end] || s->state[pair] == PQN_FDR_FORCED) continue;
      const opinion *both = s->at + 2 * pair;
      if (s->state[pair] == PQN_FDR_ABSENT &&
          pooled(s, pair, both[0].quick, both[1].quick) < least)
        continue;
      if (!regression) regression = regress(s, node);
      test_end(s, regression, end);
      any = true;
    }
    pqn_release(mark);
  }
  return any;
}

bool pqn_fdr_search(const pqn_fdr_data *data, const pqn_fdr_rule *rule,
                    pqn_fdr_pairs pairs, int *state, double *evidence) {
  const size_t count = pairs.count;
  pqn_record_route(data->routes, "stepwise_search");
  if (count == 0) return true;
  search s = {.data = data,
              .rule = rule,
              .ends = pqn_fdr_new_ends(data->nodes, pairs),
              .feature = PQN_ALLOC(int, data->features),
              .weight = pqn_filled(data->nodes, 1),
              .at = PQN_ALLOC(opinion, 2 * count),
              .exact = PQN_ALLOC_ZEROS(bool, 2 * count),
              .drops = PQN_ALLOC_ZEROS(unsigned char, count),
              .strongest = new_tournament(count),
              .weakest = new_tournament(count)};
  s.state = state;
  s.quick = pqn_take_route(data->routes, "quick_statistics", true);
  s.sure = pqn_take_route(data->routes, "sure_moves", !data->cluster);
  s.evidence = evidence;
  for (size_t end = 0; end < 2 * count; end++) s.at[end] = (opinion){0, 1, 0};
  for (size_t end = 0; end < 2 * count; end++)
    s.exact[end] = pqn_fdr_node_at(&s.ends, end) < rule->sources;
  pqn_fill(pqn_min_size(rule->sources, data->nodes), 0, s.weight);
  for (size_t e = 0; e < count; e++) s.edges += state[e] == PQN_FDR_PRESENT;
  for (size_t node = 0; node < data->nodes; node++)
    if (s.ends.start[node] < s.ends.start[node + 1])
      screen_node(&s, node, count);
  while (!pqn_out_of_time(rule->control)) {
    const size_t worst = (size_t)s.weakest.winner[1];
    const size_t best = (size_t)s.strongest.winner[1];
    if (s.edges > 0 && evidence[worst] <= cost(&s, s.edges))
      try_move(&s, worst);
    else if (s.strongest.key[best] > cost(&s, s.edges + 1))
      try_move(&s, best);
    else if (!test_doubtful(&s))
      return true;
  }
  return false;
}
