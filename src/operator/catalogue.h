/* The sets and penalties, for the bridge and for models to construct.
 *
 * Each constructor takes its workspace from scratch memory, so prox() allocates
 * nothing, but one operator may serve only one thread at a time. Arrays are
 * borrowed. Weights and radii are non-negative, and are read at each call, so a
 * path may change them in place. `lower` and `upper` have n elements each, or
 * are both NULL.
 *
 * All have a scaled prox but the semidefinite cone, the nuclear norm, plain
 * chains, and sums that hold one of these. It may take scratch memory, which it
 * gives back before it returns, so it may not run in a parallel region. */
#ifndef PQN_OPERATOR_CATALOGUE_H
#define PQN_OPERATOR_CATALOGUE_H

#include "linalg/design.h"
#include "operator/groups.h"
#include "operator/operator.h"

typedef enum { PQN_NORM_1, PQN_NORM_2, PQN_NORM_INF } pqn_norm_kind;

/* lower <= x <= upper. With NULL bounds this is the identity. */
pqn_operator pqn_box(size_t n, const double *lower, const double *upper);

/* sum(weights * |x|) within the bounds. A weight may be infinite. */
pqn_operator pqn_l1(size_t n, const double *weights, const double *lower,
                    const double *upper);

/* sum(l1 * |x| + ridge * x^2 / 2) within the bounds. */
pqn_operator pqn_elastic_net(size_t n, const double *l1, const double *ridge,
                             const double *lower, const double *upper);

/* norm(x) <= radius */
pqn_operator pqn_ball(size_t n, double radius, pqn_norm_kind norm);

/* 0 <= x <= total exactly, and sum(x) = total. The operator's `lower` and
 * `upper` are left for a caller that needs them to fill in, which costs more
 * than a projection. */
pqn_operator pqn_simplex(size_t n, double total);

/* A simplex for each group, none of which is empty. Bounds must be at least 0
 * in every group, and this fails if they leave a group no point. */
pqn_operator pqn_simplices(pqn_groups groups, const double *totals,
                           const double *lower, const double *upper);

/* Who is told of the rows that prove a polyhedron empty, and may signal a
 * better error than the operator will. Rows count from 0; after those of the
 * matrix come the n lower bounds, and then the n upper bounds. */
typedef struct {
  void (*report)(void *state, size_t count, const size_t *rows);
  void *state;
} pqn_conflict;

/* normals'x <= b within the bounds, so `normals` has a row for each variable.
 * It is finite; b may hold Inf, but not -Inf. The prox fails if there is no
 * such point, and takes scratch memory as a scaled one does. */
pqn_operator pqn_polyhedron(const pqn_design *normals, const double *b,
                            const double *lower, const double *upper,
                            pqn_conflict conflict);

/* a'x = b, or a'x <= b, within the bounds. These read `a` once, and fail if no
 * such point exists. */
pqn_operator pqn_hyperplane(size_t n, const double *a, double b,
                            const double *lower, const double *upper);
pqn_operator pqn_halfspace(size_t n, const double *a, double b,
                           const double *lower, const double *upper);

/* The sum over groups of weights[g] * norm(x[g]) is at most radius. The weights
 * are finite and are read once; NULL means ones. The norm is 2 or Inf. */
pqn_operator pqn_group_ball(pqn_groups groups, const double *weights,
                            double radius, pqn_norm_kind norm);

/* norm(x[g]) <= radii[g] for each group. A radius may be infinite. */
pqn_operator pqn_each_ball(pqn_groups groups, const double *radii,
                           pqn_norm_kind norm);

/* The sum over groups of weights[g] * norm(x[g]). A weight may be infinite. The
 * norm is 2 or Inf. */
pqn_operator pqn_group_penalty(pqn_groups groups, const double *weights,
                               pqn_norm_kind norm);

/* sum(weights * |diff(x)|), with n - 1 weights. See also total_variation.h. */
pqn_operator pqn_total_variation(size_t n, const double *weights);

/* basis'x = level, where the n x rank matrix `basis` is orthonormal. It has a
 * scaled prox only on request, since that reserves many times the memory of the
 * basis. */
pqn_operator pqn_affine(size_t n, size_t rank, const double *basis,
                        const double *level, bool scaled);

/* Each group's last element is at least the Euclidean norm of its others. */
pqn_operator pqn_second_order_cone(pqn_groups groups);

/* Symmetric positive semidefinite matrices with `order` rows. */
pqn_operator pqn_semidefinite(size_t order);

pqn_operator pqn_monotone(size_t n, bool decreasing);

/* lambda times the sum of a matrix's singular values. */
pqn_operator pqn_nuclear(size_t rows, size_t columns, double lambda);

/* What gives a chain a scaled prox. */
typedef enum {
  PQN_CHAIN_PLAIN,        /* nothing does */
  PQN_CHAIN_SHRINK_FIRST, /* first is L1, signs and ridge; second keeps signs */
  PQN_CHAIN_CLIP_LAST     /* second is only bounds and ridge */
} pqn_chain_kind;

/* The sum of two operators, where its prox is known to be second's prox of
 * first's: for example L1 or sign constraints, then any operator on groups.
 * `ridge` repeats the weight of the separable one's ridge term, or is 0. */
pqn_operator pqn_chain(pqn_operator first, pqn_operator second,
                       pqn_chain_kind kind, double ridge);

/* The prox() of the next three fails if the constraints have no common point.
 */

/* `inner` where a'x = b, or a'x <= b. */
pqn_operator pqn_add_plane(pqn_operator inner, const double *a, double b,
                           bool inequality);

/* `inner` where norm(x) <= radius, which is positive. The norm is 2; it may be
 * 1 if `inner` acts on each coordinate alone. */
pqn_operator pqn_add_ball(pqn_operator inner, double radius,
                          pqn_norm_kind norm);

/* The sum of any count >= 1 operators. The last one's constraints hold exactly,
 * and the others' to about 13 digits. */
pqn_operator pqn_dykstra(size_t count, const pqn_operator *parts);

#endif
