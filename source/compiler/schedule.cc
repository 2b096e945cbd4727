#include "schedule.h"

#include <algorithm>
#include <cassert>

namespace bidomain_dg {

namespace {

/// In cycles, roughly.
struct Cost {
  double latency, occupancy;
};

Cost cost_of(Op op) {
  switch (op) {
  case Op::negate:
    return {0, 0};
  case Op::multiply:
    return {3, 0.5};
  case Op::divide:
  case Op::sqrt:
    return {13, 1.5};
  case Op::exp:
  case Op::expm1:
  case Op::log:
  case Op::pow:
    return {36, 6};
  default:
    return {2, 0.25};
  }
}

struct Task {
  std::vector<unsigned> users;
  unsigned missing_arguments = 0;
  double ready = 0, path_to_end = 0;
};

} // namespace

std::vector<Expr> interleave_chains(const std::vector<Expr> &operations) {
  std::vector<Task> tasks(operations.size());
  std::vector<unsigned> available;
  ExprMap<unsigned> positions;
  for (unsigned i = 0; i < tasks.size(); ++i) {
    for (unsigned k = 0; k < operations[i].n_arguments(); ++k)
      if (const auto found = positions.find(operations[i].argument(k)); found != positions.end()) {
        tasks[found->second].users.push_back(i);
        ++tasks[i].missing_arguments;
      }
    positions[operations[i]] = i;
    if (tasks[i].missing_arguments == 0)
      available.push_back(i);
  }
  for (unsigned i = tasks.size(); i-- > 0;)
    for (const unsigned user : tasks[i].users)
      tasks[i].path_to_end =
          std::max(tasks[i].path_to_end, tasks[user].path_to_end + cost_of(operations[i].op()).latency);

  // List scheduling: of the operations that could start soonest, take the one that most others wait for.
  std::vector<Expr> order;
  double now = 0;
  const auto rank = [&](unsigned i) {
    return std::pair(std::max(now, tasks[i].ready), -tasks[i].path_to_end);
  };
  while (!available.empty()) {
    const auto best = std::min_element(available.begin(), available.end(),
                                       [&](unsigned a, unsigned b) { return rank(a) < rank(b); });
    const unsigned i = *best;
    available.erase(best);
    order.push_back(operations[i]);
    const Cost cost = cost_of(operations[i].op());
    now = rank(i).first;
    for (const unsigned user : tasks[i].users) {
      tasks[user].ready = std::max(tasks[user].ready, now + cost.latency);
      if (--tasks[user].missing_arguments == 0)
        available.push_back(user);
    }
    now += cost.occupancy;
  }
  assert(order.size() == operations.size() && "every operation is scheduled once");
  return order;
}

} // namespace bidomain_dg
