/* The push-relabel method of Goldberg and Tarjan (1988), first in first out,
 * with the global relabelling of Cherkassky and Goldberg (1997). A node's
 * height is a lower bound on its distance to a deficit. Excess from many nodes
 * merges as it runs downhill, so wide flat regions cost little more than small
 * ones, which is not so for augmenting paths. */
#include "model/tv/flow.h"

#include <string.h>

#include "linalg/runtime.h"
#include "model/tv/tuning.h"

pqn_network pqn_new_network(const pqn_tv_problem *problem) {
  const size_t n = problem->nodes, arcs = 2 * problem->edges;
  pqn_network net = {.capacity = problem->lambda,
                     .node = PQN_ALLOC_ZEROS(pqn_flow_node, n),
                     .arc = PQN_ALLOC(pqn_arc, arcs),
                     .edge = PQN_ALLOC(int, arcs),
                     .height = PQN_ALLOC(int, n),
                     .queue = PQN_ALLOC(int, n)};
  for (size_t e = 0; e < problem->edges; e++) {
    if (problem->from[e] == problem->to[e]) continue;
    net.node[problem->from[e]].end++;
    net.node[problem->to[e]].end++;
  }
  for (size_t v = 0; v < n; v++) {
    const int degree = net.node[v].end;
    net.node[v].first = net.node[v].end = net.arcs;
    net.arcs += degree;
  }
  for (size_t e = 0; e < problem->edges; e++) {
    const int from = problem->from[e], to = problem->to[e];
    pqn_network_visit(&net, 1);
    if (from == to) continue;
    const int along = net.node[from].end++, against = net.node[to].end++;
    net.arc[along] = (pqn_arc){to, against, 0};
    net.arc[against] = (pqn_arc){from, along, 0};
    net.edge[along] = (int)e;
    net.edge[against] = -1 - (int)e;
  }
  return net;
}

/* Sets exact heights by a breadth-first search from the deficits. Returns how
 * many nodes it reached, and leaves them in the queue, nearest first. */
static size_t measure_heights(pqn_network *net, const int *nodes,
                              size_t count) {
  int *height = net->height, *queue = net->queue;
  size_t reached = 0;
  for (size_t i = 0; i < count; i++) {
    const int v = nodes[i];
    const bool deficit = net->node[v].excess < -net->negligible;
    height[v] = deficit ? 0 : PQN_FLOW_CUT_OFF;
    queue[reached] = v;
    reached += deficit;
  }
  const double full = -net->capacity;
  for (size_t next = 0; next < reached && reached < count; next++) {
    const pqn_flow_node node = net->node[queue[next]];
    pqn_network_visit(net, 1);
    const int above = height[queue[next]] + 1;
    for (int a = node.first; a < node.end; a++) {
      const pqn_arc arc = net->arc[a];
      if (height[arc.head] != PQN_FLOW_CUT_OFF || arc.flow <= full) continue;
      height[arc.head] = above;
      queue[reached++] = arc.head;
    }
  }
  return reached;
}

/* The nodes with excess, in a ring of `size` places. */
typedef struct {
  int *node;
  size_t size, front, waiting;
} ring;

static void enqueue(ring *active, int v) {
  const size_t at = active->front + active->waiting++;
  active->node[at < active->size ? at : at - active->size] = v;
}

static int dequeue(ring *active) {
  const int v = active->node[active->front++];
  if (active->front == active->size) active->front = 0;
  active->waiting--;
  return v;
}

/* Pushes v's excess downhill. If some is left, raises v just above its lowest
 * open neighbour. */
static void discharge(pqn_network *net, ring *active, int v) {
  pqn_flow_node *node = net->node + v;
  const int height = net->height[v];
  const double capacity = net->capacity, negligible = net->negligible;
  double excess = node->excess;
  int lowest = PQN_FLOW_CUT_OFF;
  for (int a = node->first; a < node->end; a++) {
    pqn_arc *arc = net->arc + a;
    if (arc->flow >= capacity) continue;
    const int level = net->height[arc->head];
    if (level >= height) {
      lowest = level < lowest ? level : lowest;
      continue;
    }
    const double room = capacity - arc->flow, amount = pqn_min(excess, room);
    arc->flow =
        excess < room ? pqn_min(arc->flow + excess, capacity) : capacity;
    net->arc[arc->reverse].flow = -arc->flow;
    double *target = &net->node[arc->head].excess;
    if (*target <= negligible && *target + amount > negligible)
      enqueue(active, arc->head);
    *target += amount;
    excess -= amount;
    if (excess <= negligible) {
      node->excess = excess;
      return;
    }
  }
  node->excess = excess;
  const bool open = (size_t)lowest + 1 < active->size;
  net->height[v] = open ? lowest + 1 : PQN_FLOW_CUT_OFF;
  if (open) enqueue(active, v);
}

/* Gives each neighbour in deficit what it lacks and no more, and returns true
 * if v has excess left. A hub would otherwise send everything to a few, and
 * have it sent back, once for each neighbour. */
static bool fill_deficits(pqn_network *net, int v) {
  pqn_flow_node *node = net->node + v;
  for (int a = node->first; a < node->end; a++) {
    pqn_arc *arc = net->arc + a;
    double *target = &net->node[arc->head].excess;
    if (*target >= -net->negligible) continue;
    const double room = net->capacity - arc->flow;
    const double amount = pqn_min(pqn_min(node->excess, -*target), room);
    arc->flow = amount < room ? pqn_min(arc->flow + amount, net->capacity)
                              : net->capacity;
    net->arc[arc->reverse].flow = -arc->flow;
    *target += amount;
    node->excess -= amount;
    if (node->excess <= net->negligible) return false;
  }
  return true;
}

/* Keeps the searched nodes that have excess, farthest first, so that one pass
 * carries it all the way. */
static ring gather_active(pqn_network *net, size_t reached, size_t count) {
  int *queue = net->queue;
  size_t kept = 0;
  for (size_t i = 0; i < reached; i++) {
    queue[kept] = queue[i];
    kept += net->node[queue[i]].excess > net->negligible;
  }
  for (size_t i = 0; i < kept / 2; i++) {
    const int nearer = queue[i];
    queue[i] = queue[kept - 1 - i];
    queue[kept - 1 - i] = nearer;
  }
  return (ring){queue, count, 0, kept};
}

static size_t degree(const pqn_network *net, int v) {
  return (size_t)(net->node[v].end - net->node[v].first);
}

static bool has_excess(const pqn_network *net, const int *nodes, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (net->node[nodes[i]].excess > net->negligible) return true;
  return false;
}

bool pqn_network_balance(pqn_network *net, const int *nodes, size_t count) {
  size_t arcs = 0;
  for (size_t i = 0; i < count; i++) arcs += degree(net, nodes[i]);
  while (has_excess(net, nodes, count)) {
    const size_t reached = measure_heights(net, nodes, count);
    ring active = gather_active(net, reached, count);
    if (active.waiting == 0) return reached > 0;
    size_t work = 0;
    const size_t budget =
        PUSHES_PER_SEARCH * reached * (1 + arcs / count / 4) + 8;
    while (active.waiting > 0 && work < budget) {
      const int v = dequeue(&active);
      pqn_network_visit(net, 1 + degree(net, v) / 4);
      work += 1 + degree(net, v) / 4;
      if (degree(net, v) >= HUB_DEGREE && !fill_deficits(net, v)) continue;
      discharge(net, &active, v);
    }
  }
  return false;
}

static void swap_arcs(pqn_network *net, int a, int b) {
  const pqn_arc arc = net->arc[a];
  const int edge = net->edge[a];
  net->arc[a] = net->arc[b];
  net->edge[a] = net->edge[b];
  net->arc[b] = arc;
  net->edge[b] = edge;
  net->arc[net->arc[a].reverse].reverse = a;
  net->arc[arc.reverse].reverse = b;
}

void pqn_network_cut(pqn_network *net, const int *nodes, size_t count) {
  for (size_t i = 0; i < count; i++) {
    pqn_flow_node *node = net->node + nodes[i];
    pqn_network_visit(net, 1);
    const bool side = net->height[nodes[i]] == PQN_FLOW_CUT_OFF;
    for (int a = node->end - 1; a >= node->first; a--)
      if ((net->height[net->arc[a].head] == PQN_FLOW_CUT_OFF) != side)
        swap_arcs(net, a, --node->end);
  }
}
