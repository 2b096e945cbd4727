// The applied currents and boundary data of a case: stimuli, source terms, boundary fluxes and electrodes.
#pragma once

#include <bidomain_dg/case/case.h>
#include <bidomain_dg/fem/integration.h>
#include <bidomain_dg/solver/null_space.h>

namespace bidomain_dg {

/// Currents, tested with the basis, for the two equations in V and phi_e. One left empty is not added to.
struct Loads {
  Vector membrane; ///< s_i, or the monodomain's s
  Vector total;    ///< s_i + s_e; empty in the monodomain
};

/// A stimulus as the load that it is while on, kept for the blocks that it touches.
struct StimulusLoad {
  StimulusLoad(const Space &space, const StimulusSettings &settings, const Vector &load);
  /// One that touches no block yet.
  explicit StimulusLoad(const StimulusSettings &settings) : settings(&settings) {}
  /// Blocks come in rising order. One whose load is zero is left out.
  void add_block(const Space &space, std::uint32_t block, const double *load);
  /// The load on a block; null if it has none.
  const double *find(std::uint32_t block) const;
  void add_to(Vector &load, double factor) const;

  /// Its factors in the two loads. A positive amplitude depolarises in every medium, so an extracellular one
  /// draws current out: s_e = -I.
  double in_membrane() const { return settings->medium != Medium::extracellular; }
  double in_total() const {
    return is_transmembrane() ? 0 : settings->medium == Medium::intracellular ? 1 : -1;
  }
  bool is_transmembrane() const { return settings->medium == Medium::transmembrane; }

  const StimulusSettings *settings;
  std::vector<std::uint32_t> blocks;
  std::vector<std::size_t> starts{0}; ///< of each of the blocks in `values`, and the end
  Vector values;

private:
  std::vector<std::size_t> offsets_; ///< of each of the blocks in a load
};

struct ElectrodeSides {
  const ElectrodeSettings *settings;
  std::vector<std::uint32_t> sides;
};

/// The source terms and the Dirichlet data, as functions of time. All is collective.
class Forcing {
public:
  /// `sources` must outlive this.
  Forcing(const Space &space, Model model, const SourceSettings &sources, Place sources_place,
          const std::vector<char> &is_tissue, std::vector<StimulusLoad> stimuli,
          std::vector<ElectrodeSides> electrodes);

  /// The first time after t at which a stimulus or an electrode switches.
  double next_switch(double t) const;
  /// The same, without the transmembrane stimuli. At these times phi_e jumps, and all of the tissue feels it.
  double next_jump(double t) const;
  /// The stimuli and then the electrodes: whether each is on.
  std::vector<char> switches(double t) const;
  bool has_sources() const { return !sources_.empty(); }
  bool sources_depend_on_time() const;

  Loads zero_loads() const;
  /// Adds the stimuli that are on at time t.
  void add_stimuli(double t, Loads &loads) const;
  /// Adds the volume sources and fluxes.
  void add_sources(double t, double factor, Loads &loads) const;
  void add_volume_sources(double t, double factor, Loads &loads) const;
  /// The sides of the electrodes that are on.
  std::vector<std::uint32_t> dirichlet_sides(double t) const;

  /// Refuses currents that do not sum to zero on a piece of the mesh without a Dirichlet side.
  void require_balance_until(double end) const;

  const std::vector<StimulusLoad> stimuli;
  const std::vector<ElectrodeSides> electrodes;

private:
  struct Source {
    const Expression *expression;
    bool flux, in_membrane, in_total;
    bool everywhere() const { return !in_membrane; }
  };
  IntegrationPoints points_of(const Source &source, unsigned n) const;
  struct SourceLoads {
    double t;
    Loads all, in_volume;
  };
  SourceLoads evaluate_sources(double t) const;
  void add_sources(Loads SourceLoads::*kind, double t, double factor, Loads &loads) const;

  /// Per piece of the mesh: the net current, and the sum of the magnitudes that make it up.
  struct Balance {
    std::vector<double> net, gross;
  };
  Balance source_balance(double t, unsigned n) const;
  void require_balance(double t) const;

  const Space &space_;
  const Model model_;
  const Place sources_place_;
  std::vector<Source> sources_;
  std::vector<char> is_tissue_, all_cells_;
  std::vector<std::uint32_t> tissue_border_, outer_border_;
  std::vector<IntegrationPoints> source_points_;
  mutable std::optional<NullSpace> constants_; ///< only where a net current can arise
  mutable std::optional<SourceLoads> last_sources_;
  mutable double accepted_imbalance_ = 0;
};

} // namespace bidomain_dg
