/* How an operator reads its parameters.
 *
 * A term is R's description of an operator: a list of named fields, one of
 * which is its `kind`. The file of a kind defines
 *
 *   pqn_operator pqn_build_<kind>(pqn_term term)
 *
 * and tools/generate-build.R lists it in kinds.h. A builder takes its workspace
 * from scratch memory, so prox() allocates nothing, but one operator may serve
 * only one thread at a time. A scaled prox may take scratch memory, which it
 * gives back before it returns, so it may not run in a parallel region.
 *
 * R has checked the values: weights and radii are not negative, for one. The
 * readers check each field's type and length, and fail with its name. */
#ifndef PQN_OPERATOR_TERM_H
#define PQN_OPERATOR_TERM_H

#include "operator/groups.h"
#include "operator/operator.h"

typedef struct {
  size_t n;     /* the number of variables, at least 1 */
  void *fields; /* only the bridge looks inside */
} pqn_term;

/* The bridge defines these. */

/* A field's length, which is 0 if it is absent. */
size_t pqn_term_length(pqn_term term, const char *name);

/* Scalars, none of which is NA. */
double pqn_term_number(pqn_term term, const char *name);
size_t pqn_term_size(pqn_term term, const char *name);
bool pqn_term_flag(pqn_term term, const char *name);
bool pqn_term_equals(pqn_term term, const char *name, const char *string);

/* Arrays of `count` elements, which outlive the operator. One double stands for
 * any number of copies. */
const double *pqn_term_doubles(pqn_term term, const char *name, size_t count);
const int *pqn_term_ints(pqn_term term, const char *name, size_t count);

/* A field that is itself a term, and element k of one that is a list of them.
 */
pqn_term pqn_term_part(pqn_term term, const char *name);
pqn_term pqn_term_element(pqn_term term, const char *name, size_t k);

/* The operator of a term of any kind. */
pqn_operator pqn_term_operator(pqn_term term);

/* Fails with the names of the linear constraints that have no point in common.
 * They count from 0: the term's rows, n lower bounds, and n upper bounds. */
__attribute__((noreturn)) void pqn_term_conflict(pqn_term term, size_t count,
                                                 const size_t *rows);

/* The rest are in term.c. */

/* The same failure, for constraints that have no names. */
__attribute__((noreturn)) void pqn_fail_disjoint(void);

/* As pqn_term_doubles(), but NULL if the field is absent. */
const double *pqn_term_optional(pqn_term term, const char *name, size_t count);

/* `lower` and `upper`: n of each, or both NULL. */
typedef struct {
  const double *lower, *upper;
} pqn_term_box;
pqn_term_box pqn_term_bounds(pqn_term term);

/* `norm` */
typedef enum { PQN_NORM_1, PQN_NORM_2, PQN_NORM_INF } pqn_norm_kind;
pqn_norm_kind pqn_term_norm(pqn_term term);

/* `groups` and `n_groups` */
pqn_groups pqn_term_groups(pqn_term term);

/* `rows`, for variables that form a matrix. It divides n. */
size_t pqn_term_rows(pqn_term term);

#endif
