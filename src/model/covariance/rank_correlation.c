/* Rank correlations, from the rows that each pair has in common.
 *
 * Kendall's tau takes n log n for a pair (Knight, 1966): the rows are visited
 * in the order of one column, and a tree counts how many of those before are
 * lower in the other. Each node of the tree holds the running totals of its
 * sixteen children, so a count is a few loads and an insertion has no branches.
 * Weights are summed in a binary tree instead (Fenwick, 1994). */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "model/covariance/covariance.h"
#include "model/covariance/tuning.h"

enum { BITS = 4, FAN = 16, MOST_LEVELS = 8 };

/* Ranks, from 1 to `top`, with 0 for missing. */
typedef struct {
  const int *rank;
  size_t top;
} column;

typedef struct {
  size_t n;
  column a;
  const int *order; /* the rows in rising order of a, missing first */
  const double *weights;
} anchor;

/* Scratch for one thread: 4 n + FAN * (MOST_LEVELS + 2) integers, which is also
 * room for 2 n + 2 doubles. */
typedef double (*pair_function)(const anchor *first, column b, void *scratch);

typedef struct {
  int *level[MOST_LEVELS];
  size_t levels;
  int *equal; /* how many of each rank there are */
} tree;

typedef int32_t four __attribute__((vector_size(16)));

static tree empty_tree(size_t top, int *scratch) {
  tree t = {.equal = scratch};
  size_t used = top + 1;
  for (; t.levels == 0 || top > 0; top >>= BITS) {
    t.level[t.levels++] = scratch + used;
    used += (top | (FAN - 1)) + 1;
  }
  memset(scratch, 0, used * sizeof *scratch);
  return t;
}

static int64_t count_below(const tree *t, int rank) {
  int64_t count = 0;
  for (size_t l = 0; l < t->levels; l++, rank >>= BITS)
    count += t->level[l][rank];
  return count;
}

static void insert(const tree *t, int rank) {
  t->equal[rank]++;
  for (size_t l = 0; l < t->levels; l++, rank >>= BITS) {
    int *node = t->level[l] + (rank & -FAN);
#pragma GCC unroll 4
    for (int k = 0; k < FAN; k += 4) {
      four totals;
      memcpy(&totals, node + k, sizeof totals);
      totals -= (four){0, 1, 2, 3} + k > (rank & (FAN - 1));
      memcpy(node + k, &totals, sizeof totals);
    }
  }
}

static double kendall_pair(const anchor *first, column b, void *scratch) {
  const tree t = empty_tree(b.top, scratch);
  const int *order = first->order, *a = first->a.rank;
  int64_t seen = 0, score = 0, untied_a = 0, untied_b = 0;
  for (size_t start = 0, end; start < first->n; start = end) {
    /* Rows that are tied in a are all counted before any is inserted. */
    const int level = a[order[start]];
    for (end = start; end < first->n && a[order[end]] == level; end++) {
      const int rank = b.rank[order[end]];
      if (level == 0 || rank == 0) continue;
      score += 2 * count_below(&t, rank) + t.equal[rank] - seen;
      untied_a += seen;
    }
    for (size_t s = start; level > 0 && s < end; s++) {
      const int rank = b.rank[order[s]];
      if (rank == 0) continue;
      untied_b += seen++ - t.equal[rank];
      insert(&t, rank);
    }
  }
  return (double)score / sqrt((double)untied_a * (double)untied_b);
}

/* Turns counts of ranks into twice the mid-ranks, less twice their mean. */
static void centre_ranks(size_t top, int total, int *count) {
  int64_t below = 0;
  for (size_t r = 1; r <= top; r++) {
    const int tied = count[r];
    count[r] = (int)(2 * below + tied - total);
    below += tied;
  }
}

static double spearman_pair(const anchor *first, column b, void *scratch) {
  const column a = first->a;
  int *of_a = scratch, *of_b = of_a + a.top + 1, total = 0;
  memset(of_a, 0, (a.top + b.top + 2) * sizeof *of_a);
  for (size_t i = 0; i < first->n; i++) {
    const int both = a.rank[i] > 0 && b.rank[i] > 0;
    of_a[a.rank[i]] += both;
    of_b[b.rank[i]] += both;
    total += both;
  }
  centre_ranks(a.top, total, of_a);
  centre_ranks(b.top, total, of_b);
  double aa = 0, bb = 0, ab = 0;
  for (size_t i = 0; i < first->n; i++) {
    if (a.rank[i] == 0 || b.rank[i] == 0) continue;
    const double x = of_a[a.rank[i]], y = of_b[b.rank[i]];
    aa += x * x;
    bb += y * y;
    ab += x * y;
  }
  return ab / sqrt(aa * bb);
}

/* A pair of rows counts as the product of their weights. */
static double weighted_kendall_pair(const anchor *first, column b,
                                    void *scratch) {
  double *sums = scratch, *equal = sums + b.top + 1;
  memset(sums, 0, 2 * (b.top + 1) * sizeof *sums);
  const int *order = first->order, *a = first->a.rank;
  double seen = 0, score = 0, untied_a = 0, untied_b = 0;
  for (size_t start = 0, end; start < first->n; start = end) {
    const int level = a[order[start]];
    for (end = start; end < first->n && a[order[end]] == level; end++) {
      const size_t rank = (size_t)b.rank[order[end]];
      if (level == 0 || rank == 0) continue;
      const double weight = first->weights[order[end]];
      double below = 0;
      for (size_t r = rank - 1; r > 0; r &= r - 1) below += sums[r];
      score += weight * (2 * below + (equal[rank] - seen));
      untied_a += weight * seen;
    }
    for (size_t s = start; level > 0 && s < end; s++) {
      const size_t rank = (size_t)b.rank[order[s]];
      if (rank == 0) continue;
      const double weight = first->weights[order[s]];
      untied_b += weight * (seen - equal[rank]);
      seen += weight;
      equal[rank] += weight;
      for (size_t r = rank; r <= b.top; r += r & -r) sums[r] += weight;
    }
  }
  return score / sqrt(untied_a * untied_b);
}

/* Turns the weights of ranks into the mid-ranks, less their mean. */
static void centre_weighted_ranks(size_t top, double total, double *mass) {
  double below = 0;
  for (size_t r = 1; r <= top; r++) {
    const double tied = mass[r];
    mass[r] = below + (tied - total) / 2;
    below += tied;
  }
}

static double weighted_spearman_pair(const anchor *first, column b,
                                     void *scratch) {
  const column a = first->a;
  double *of_a = scratch, *of_b = of_a + a.top + 1, total = 0;
  memset(of_a, 0, (a.top + b.top + 2) * sizeof *of_a);
  for (size_t i = 0; i < first->n; i++) {
    if (a.rank[i] == 0 || b.rank[i] == 0) continue;
    of_a[a.rank[i]] += first->weights[i];
    of_b[b.rank[i]] += first->weights[i];
    total += first->weights[i];
  }
  centre_weighted_ranks(a.top, total, of_a);
  centre_weighted_ranks(b.top, total, of_b);
  double aa = 0, bb = 0, ab = 0;
  for (size_t i = 0; i < first->n; i++) {
    if (a.rank[i] == 0 || b.rank[i] == 0) continue;
    const double x = of_a[a.rank[i]], y = of_b[b.rank[i]];
    aa += first->weights[i] * x * x;
    bb += first->weights[i] * y * y;
    ab += first->weights[i] * x * y;
  }
  return ab / sqrt(aa * bb);
}

static void sort_rows(size_t n, column a, int *count, int *order) {
  memset(count, 0, (a.top + 2) * sizeof *count);
  for (size_t i = 0; i < n; i++) count[a.rank[i] + 1]++;
  for (size_t r = 0; r <= a.top; r++) count[r + 1] += count[r];
  for (size_t i = 0; i < n; i++) order[count[a.rank[i]]++] = (int)i;
}

void pqn_rank_correlation(size_t n, size_t p, const int *ranks,
                          const double *weights, bool kendall, int threads,
                          double *out) {
  const void *mark = pqn_mark();
  const pair_function pair =
      weights ? (kendall ? weighted_kendall_pair : weighted_spearman_pair)
              : (kendall ? kendall_pair : spearman_pair);
  const size_t room = 4 * n + (size_t)FAN * (MOST_LEVELS + 2);
  const double flops = 10 * (double)n; /* for each pair */
  const size_t batch = (size_t)(FLOPS_PER_POLL / flops) + 2;
  const int team = pqn_team(threads, flops * (double)p);
  int *scratch = PQN_ALLOC(int, room *(size_t)team), *order = PQN_ALLOC(int, n);
  column *all = PQN_ALLOC(column, p);
  for (size_t j = 0; j < p; j++) {
    all[j] = (column){ranks + j * n, 0};
    for (size_t i = 0; i < n; i++)
      all[j].top = pqn_max_size(all[j].top, (size_t)all[j].rank[i]);
    sort_rows(n, all[j], scratch, order);
    const anchor first = {n, all[j], order, weights};
    for (size_t start = 0; start <= j; start += batch) {
      const size_t end = pqn_min_size(start + batch, j + 1);
      PQN_PARALLEL_FOR(team)
      for (size_t i = start; i < end; i++)
        out[i + j * p] = out[j + i * p] =
            pair(&first, all[i], scratch + room * (size_t)pqn_thread());
      pqn_poll();
    }
  }
  pqn_release(mark);
}
