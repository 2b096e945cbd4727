// The compatibility condition of the bidomain: the part of Forcing that refuses currents with nowhere to go.

#include <bidomain_dg/tissue/forcing.h>

#include <algorithm>
#include <sstream>

namespace bidomain_dg {

Forcing::Balance Forcing::source_balance(double t, unsigned n) const {
  const LocalMesh &mesh = space_.mesh;
  Balance balance{std::vector<double>(mesh.n_pieces), std::vector<double>(mesh.n_pieces)};
  mesh.comm.together([&] {
    for (const bool flux : {false, true}) {
      // s_i and s_e often share a large term of opposite sign, so they are added before taking magnitudes.
      const auto find = [&](bool intracellular) {
        return std::find_if(sources_.begin(), sources_.end(), [&](const Source &s) {
          return s.flux == flux && s.in_total && s.in_membrane == intracellular;
        });
      };
      const auto inner = find(true), outer = find(false), none = sources_.end();
      const auto add = [&](const Source &where, bool with_inner, bool with_outer) {
        points_of(where, n).for_each(
            [&](std::size_t cell, const Point &x, const Point &normal, double weight) {
              const double s_i = with_inner && is_tissue_[cell] ? (*inner->expression)(x, t, normal) : 0;
              const double s_e = with_outer ? (*outer->expression)(x, t, normal) : 0;
              balance.net[mesh.cell_pieces[cell]] += weight * (s_i + s_e);
              balance.gross[mesh.cell_pieces[cell]] += weight * (std::abs(s_i + s_e) + 1e-9 * std::abs(s_i));
            });
      };
      if (outer != none)
        add(*outer, inner != none && !flux, true);
      if (inner != none && (flux || outer == none))
        add(*inner, true, false);
    }
  });
  mesh.comm.sum(balance.net);
  mesh.comm.sum(balance.gross);
  return balance;
}

void Forcing::require_balance(double t) const {
  const LocalMesh &mesh = space_.mesh;
  constants_->set_dirichlet_sides(dirichlet_sides(t));

  std::vector<double> applied(mesh.n_pieces), doubt(mesh.n_pieces);
  Place place = sources_place_;
  for (const StimulusLoad &stimulus : stimuli)
    if (!stimulus.is_transmembrane() && stimulus.settings->timing.is_on(t)) {
      Vector load(space_.size());
      stimulus.add_to(load, stimulus.in_total());
      const std::vector<double> currents = constants_->dot_by_piece(load.data(), constants_->constant.data());
      for (unsigned piece = 0; piece < mesh.n_pieces; ++piece) {
        applied[piece] += currents[piece];
        doubt[piece] += 1e-3 * std::abs(currents[piece]); // what cut cells are integrated to
      }
      place = stimulus.settings->place;
    }

  // Flat triangles miss a curved surface by more than any rule's error.
  const double negligible = mesh.spacedim > mesh.shape.dim ? 1e-2 : 1e-5;
  constexpr double most_points = 4e6;
  std::vector<std::vector<double>> nets;
  for (unsigned n = space_.element.degree + 1;; n += (n + 1) / 2) {
    const Balance balance = source_balance(t, n);
    nets.push_back(balance.net);
    const std::size_t last = nets.size() - 1;
    bool unsettled = false;
    for (unsigned piece = 0; piece < mesh.n_pieces; ++piece) {
      const double net = applied[piece] + balance.net[piece];
      if (!constants_->floating()[piece] || std::abs(net) <= doubt[piece] + negligible * balance.gross[piece])
        continue;
      unsettled = true;
      if (last < 2 || std::abs(net) < 10 * (std::abs(nets[last][piece] - nets[last - 1][piece]) +
                                            std::abs(nets[last - 1][piece] - nets[last - 2][piece])))
        continue;
      std::ostringstream message;
      message.precision(3);
      message
          << "The currents break the compatibility condition: at t = " << 1e3 * t
          << " ms the intracellular and extracellular stimuli, sources and fluxes have an imbalance of "
          << net << (mesh.shape.dim == 3 ? " A" : " A/m") << ", which is "
          << 100 * std::abs(net) / (balance.gross[piece] + 1e3 * doubt[piece]) << "% of their size"
          << (mesh.n_pieces > 1 ? ", on one piece of the mesh" : "")
          << ". Add an equal return current, use a transmembrane stimulus, or add a ground under Electrodes.";
      throw place.error(message.str());
    }
    if (!unsettled ||
        (last >= 2 && (n > 100 || std::pow(n, mesh.shape.dim) * mesh.n_global_cells > most_points)))
      return;
  }
}

void Forcing::require_balance_until(double end) const {
  if (!constants_)
    return;
  std::vector<std::vector<char>> seen;
  for (double t = 0; t < end; t = next_switch(t)) {
    const double middle = (t + std::min(end, next_switch(t))) / 2;
    if (std::find(seen.begin(), seen.end(), switches(middle)) == seen.end()) {
      seen.push_back(switches(middle));
      require_balance(middle);
    }
  }
  if (sources_depend_on_time())
    require_balance(0);
}

} // namespace bidomain_dg
