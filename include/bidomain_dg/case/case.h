// A case as plain, validated structs. Every quantity is SI, and every input file's path is absolute.
#pragma once

#include <bidomain_dg/case/diagnostics.h>
#include <bidomain_dg/case/expression.h>
#include <bidomain_dg/case/shape.h>
#include <bidomain_dg/case/timing.h>

#include <array>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace bidomain_dg {

enum class Purpose { tissue, single_cell };
enum class Model { bidomain, monodomain };
enum class CellType { simplex, hypercube };
enum class BasisChoice { automatic, dubiner, lagrange, continuous_linear };
enum class PenaltyVariant { sip, iip, nip };
enum class RegionType { tissue, bath, scar };
enum class Medium { transmembrane, intracellular, extracellular };
enum class Scheme { automatic, semi_implicit, godunov, quasi_implicit, split, linearized_crank_nicolson };
enum class Splitting { lie, strang };
enum class ReactionIntegrator { euler, rk2, rk4, rush_larsen };
enum class OperatorChoice { automatic, assembled, matrix_free };
enum class Uniqueness { mean_phi_e, mean_phi_i, first_coefficient, point };

struct MeshSettings {
  std::filesystem::path file;                      ///< Empty for the box.
  std::optional<double> length_unit;               ///< In metres. If absent, that of the file's format.
  std::string tag_array, fibre_array, sheet_array; ///< If empty, the usual names.

  GivenPoint lower, upper; ///< upper.entries is the box's dimension.
  std::array<int, 3> subdivisions{1, 1, 1};
  CellType cell_type = CellType::simplex;

  int refinements = 0;
  Place place;                    ///< Of File, or of the box.
  std::optional<bool> join_seams; ///< Absent for auto.
};

struct DiscretizationSettings {
  int degree = 1;
  BasisChoice basis = BasisChoice::automatic;
  PenaltyVariant interior_penalty = PenaltyVariant::sip;
  std::optional<double> penalty; ///< alpha in alpha p^2 / h. Absent for auto.
  /// Degree = auto, in a case whose method can adapt. `degree` is then 4, as it is where the method cannot.
  bool adaptive = false;
  static constexpr double usual_accuracy = 0.01;
  double accuracy = usual_accuracy; ///< The error allowed in activation times and APDs, as a fraction.
};

/// Along the fibre, sheet and normal. All are positive.
using Conductivities = std::array<double, 3>;

struct TissueSettings {
  double chi = 0, capacitance = 0;
  Conductivities intracellular{}, extracellular{};
  Conductivities conductivity{};                ///< Of the monodomain.
  std::optional<VectorExpression> fibre, sheet; ///< If absent, the rule's or the mesh's.
  std::optional<double> thickness;
};

struct FibreRuleSettings {
  TagList endocardium, epicardium, base;
  double endocardial_angle = 0, epicardial_angle = 0; ///< In radians.
  Place place;
};

/// A name that the user chose or that a cell model must know, as written.
struct GivenName {
  std::string name;
  Place place;
};

/// A new value for a cell model's parameter, in the model's own unit.
struct ParameterSetting : GivenName {
  Expression expression;

  double value(const Point &x, double default_value) const {
    return expression.with_default(x, default_value);
  }
  bool varies_in_space() const { return expression.depends_on_space(); }
};

struct PrePacingSettings {
  int beats = 0;
  double period = 0;
  std::optional<double> amplitude; ///< In A/F, which equals pA/pF.
  std::optional<double> duration;
  Place place;
};

struct CellModelSettings {
  std::string name;           ///< Of a built-in model, as written. Empty if there is a file.
  std::filesystem::path file; ///< CellML.
  GivenName voltage_variable, current_variable, stimulus_variable; ///< With empty names unless given.
  std::vector<ParameterSetting> parameters;
  PrePacingSettings pre_pacing;
  Place place; ///< Of Name or File.
};

struct RegionSettings : GivenName {
  Shape shape; ///< A box, a ball or tags.
  RegionType type = RegionType::tissue;
  double conductivity = 0; ///< Of a bath or scar.
  /// Complete: what the region does not set is the case's.
  TissueSettings tissue;
  CellModelSettings cell_model;
};

struct StimulusSettings : GivenName {
  Shape shape;
  Timing timing;
  double amplitude = 0;         ///< In A/m^3, or in A/F (pA/pF) if per_capacitance. Positive depolarises.
  bool per_capacitance = false; ///< Always so for a single cell.
  Medium medium = Medium::transmembrane;
};

struct ElectrodeSettings : GivenName {
  Shape shape;
  Timing timing;
  double potential = 0;
};

/// A monodomain has only the transmembrane ones.
struct SourceSettings {
  std::optional<Expression> intracellular, extracellular, transmembrane;
  std::optional<Expression> intracellular_flux, extracellular_flux, transmembrane_flux;
};

struct StateExpression : GivenName {
  Expression expression; ///< In the model's own unit.
};

struct FieldExpressions {
  std::optional<Expression> v, phi_e;
  std::vector<StateExpression> states;

  bool empty() const { return !v && !phi_e && states.empty(); }
};

struct TimeSettings {
  double end = 0;
  std::optional<double> step; ///< Absent for auto.
  bool local_stepping = false;
  bool local_stepping_given = false;
  Scheme scheme = Scheme::automatic;
  double theta = 1;
  Splitting splitting = Splitting::lie;
  ReactionIntegrator reaction_integrator = ReactionIntegrator::rush_larsen;
};

struct SolverSettings {
  double tolerance = 0;
  int maximum_iterations = 0;
  OperatorChoice operator_choice = OperatorChoice::automatic;
  Uniqueness uniqueness = Uniqueness::mean_phi_e;
  GivenPoint reference_point; ///< For Uniqueness::point.
};

/// A probe or a lead.
struct NamedPoint : GivenName {
  GivenPoint point;
};

struct EcgSettings {
  double conductivity = 0;
  std::vector<NamedPoint> leads;
};

struct OutputSettings {
  std::filesystem::path directory; ///< Relative to the working directory.
  double field_interval = 0;       ///< 0 for no fields.
  double probe_interval = 0;
  std::optional<double> activation_threshold; ///< If absent, the cell model's.
  std::vector<GivenName> variables;           ///< States or currents for probes and fields.
  bool maps = true, report = true;
  int mapped_beats = 0;
  std::optional<int> field_subdivisions; ///< Of a cell's edge in the snapshots. Absent for auto.
};

struct CheckpointSettings {
  std::optional<double> interval, wall_time_limit;
  std::filesystem::path start_from; ///< Another run's output directory, or empty. It may not exist.
};

/// Lists are in the order of the file. A single cell has no mesh.
struct Case {
  std::filesystem::path file; ///< As the user named it.
  Purpose purpose = Purpose::tissue;
  Model model = Model::bidomain;
  MeshSettings mesh;
  DiscretizationSettings discretization;
  TissueSettings tissue;
  std::optional<FibreRuleSettings> fibre_rule;
  CellModelSettings cell_model;
  std::vector<RegionSettings> regions; ///< Where they overlap, the last holds.
  std::vector<StimulusSettings> stimuli;
  std::vector<ElectrodeSettings> electrodes;
  SourceSettings sources;
  FieldExpressions initial_conditions, exact_solution;
  TimeSettings time;
  SolverSettings solver;
  std::vector<NamedPoint> probes;
  EcgSettings ecg;
  OutputSettings output;
  CheckpointSettings checkpoint;

  std::vector<std::string> warnings;
  /// The text of parameters.prm: every value in force.
  std::string parameters;
  /// The keys and subsections that were given, by their paths as the key reference spells them.
  std::map<std::string, Place> places;

  /// Of a key such as "Time/Scheme", whether given or left at its default.
  Place place_of(const std::string &path) const;
  bool has_bath() const;
};

} // namespace bidomain_dg
