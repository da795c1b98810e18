/* The prox of total variation in a diagonal metric, as a taut string (Davies
 * and Kovac, 2001).
 *
 * With w = 1 / steps, the running sum of w (z - y) stays within plus or minus
 * each difference's weight, and meets that wall where z jumps. Between two such
 * contacts z is flat, at (sum(w y) + the change in the running sum) / sum(w).
 * From the last contact that is certain, one hull of possible contacts follows
 * each wall. A new point joins its own hull, and if it sees past the other's
 * first contact, that contact is certain.
 *
 * The dynamic programme of total_variation.c subtracts sums of w, which loses
 * the light points beside a heavy one. Here sums over a range come from a tree,
 * by additions alone, and only ranges that do not overlap are compared. */
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/total_variation.h"

typedef struct {
  double weight, moment; /* sums of w and of w y */
} sums;

/* Contact k follows the first k points, and is on the wall `side`: 1 or -1. */
typedef struct {
  size_t k;
  double side;
} contact;

typedef struct {
  double side;
  size_t *first, *end; /* its contacts */
} hull;

typedef struct {
  size_t n;
  const double *weights;
  const sums *tree; /* node i adds nodes 2 i and 2 i + 1; point i is n + i */
  contact certain;
  double *out;
} string;

static sums add(sums a, sums b) {
  return (sums){a.weight + b.weight, a.moment + b.moment};
}

static double wall(const string *s, contact at) {
  return at.k == 0 || at.k == s->n ? 0 : at.side * s->weights[at.k - 1];
}

/* The value of z between two contacts. */
static double level(const string *s, contact from, contact to) {
  sums total = {0, 0};
  for (size_t a = s->n + from.k, b = s->n + to.k; a < b; a /= 2, b /= 2) {
    if (a % 2) total = add(total, s->tree[a++]);
    if (b % 2) total = add(total, s->tree[--b]);
  }
  return (total.moment + (wall(s, to) - wall(s, from))) / total.weight;
}

static void fix_segment(string *s, contact to, double value) {
  pqn_fill(to.k - s->certain.k, value, s->out + s->certain.k);
  s->certain = to;
}

static void extend(string *s, hull *own, hull *other, size_t k) {
  const double side = own->side;
  const contact point = {k, side};
  for (; own->end > own->first; own->end--) {
    const contact last = {own->end[-1], side};
    const contact before =
        own->end - 1 > own->first ? (contact){own->end[-2], side} : s->certain;
    if (side * level(s, last, point) > side * level(s, before, last)) break;
  }
  if (own->end == own->first)
    for (; other->first < other->end && *other->first < k; other->first++) {
      const contact next = {*other->first, -side};
      const double value = level(s, s->certain, next);
      if (!(side * level(s, next, point) < side * value)) break;
      fix_segment(s, next, value);
    }
  *own->end++ = k;
}

void pqn_scaled_denoise(size_t n, const double *y, const double *steps,
                        const double *weights, double *scratch, double *out) {
  sums *tree = (sums *)scratch;
  for (size_t i = 0; i < n; i++)
    tree[n + i] = (sums){1 / steps[i], y[i] / steps[i]};
  for (size_t i = n; i-- > 1;) tree[i] = add(tree[2 * i], tree[2 * i + 1]);
  size_t *contacts = (size_t *)(scratch + 4 * n);
  hull upper = {1, contacts, contacts},
       lower = {-1, contacts + n, contacts + n};
  string s = {n, weights, tree, {0, 0}, NULL};
  s.out = out;
  for (size_t k = 1; k <= n; k++) {
    extend(&s, &upper, &lower, k);
    if (k < n) extend(&s, &lower, &upper, k);
  }
  for (; upper.first < upper.end; upper.first++) {
    const contact next = {*upper.first, 1};
    fix_segment(&s, next, level(&s, s.certain, next));
  }
}
