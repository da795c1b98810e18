/* Maximum flow within one region of an undirected graph whose edges all have
 * the same capacity. */
#ifndef PQN_MODEL_TV_FLOW_H
#define PQN_MODEL_TV_FLOW_H

#include <limits.h>

#include "linalg/runtime.h"
#include "model/tv/tv.h"

/* The height of a node from which no more flow can reach a deficit. */
#define PQN_FLOW_CUT_OFF INT_MAX

/* One direction of an edge. */
typedef struct {
  int head, reverse;
  double flow; /* minus that of the reverse arc */
} pqn_arc;

typedef struct {
  int first, end; /* the arcs that stay within the node's region */
  double excess;  /* a deficit if negative */
} pqn_flow_node;

typedef struct {
  double capacity;
  double negligible; /* an excess or a deficit this small counts as none */
  pqn_flow_node *node;
  int arcs;
  pqn_arc *arc;
  int *edge;   /* of each arc: e if it runs along edge e, and -1 - e against */
  int *height; /* of each node */
  int *queue;  /* workspace, one per node */
  size_t visits; /* to nodes, since the last poll */
} pqn_network;

/* Counts visits to nodes, and polls for interrupts every millisecond or so. R
 * looks at its time limits on only one poll in several. */
static inline void pqn_network_visit(pqn_network *net, size_t nodes) {
  net->visits += nodes;
  if (net->visits < 32768) return;
  net->visits = 0;
  pqn_poll();
}

/* A network in scratch memory, with no flow and no excess. Loops get no arc. */
pqn_network pqn_new_network(const pqn_tv_problem *problem);

/* Moves as much excess to deficits as the arcs allow, among `count` nodes that
 * no arc leaves. Returns false if that left no excess or no deficit. Otherwise
 * the nodes of height PQN_FLOW_CUT_OFF are one side of a minimum cut. */
bool pqn_network_balance(pqn_network *net, const int *nodes, size_t count);

/* Takes the arcs across that cut out of use. They keep their flow. */
void pqn_network_cut(pqn_network *net, const int *nodes, size_t count);

#endif
