#include <bidomain_dg/fem/element.h>
#include <bidomain_dg/fem/mortars.h>
#include <bidomain_dg/fem/subdivision.h>

#include <memory>
#include <numeric>
#include <optional>
#include <set>

namespace bidomain_dg {
namespace {
/// The basis in which CellKernel gives a trace.
class TraceBasis {
public:
  TraceBasis(CellShape face, unsigned degree) : modal_(face.dim, degree), mass(modal_.size(), 1) {
    if (!face.simplex)
      mass = nodal_.emplace(face, degree).mass;
  }
  void evaluate(const Point &xi, double *values) const {
    nodal_ ? nodal_->evaluate(xi, values) : modal_.evaluate(xi, values, nullptr);
  }

private:
  DubinerBasis modal_;
  std::optional<Element> nodal_;

public:
  std::vector<double> mass;
};
} // namespace

const MortarPattern &MortarPattern::of(CellShape shape, unsigned own_parts, unsigned other_parts,
                                       unsigned orientation) {
  static std::map<std::array<unsigned, 5>, std::unique_ptr<MortarPattern>> known;
  std::unique_ptr<MortarPattern> &entry =
      known[{shape.dim, shape.simplex, own_parts, other_parts, orientation}];
  if (!entry)
    entry.reset(new MortarPattern(shape, own_parts, other_parts, orientation));
  return *entry;
}

template <typename Visit>
void MortarPattern::integrate(unsigned n_points, const Visit &visit) const {
  const Subdivision &own = Subdivision::of(face_, own_parts_), &other = Subdivision::of(face_, other_parts_),
                    &common = Subdivision::of(face_, std::lcm(own_parts_, other_parts_));
  const auto seen_opposite = [&](const Point &xi) {
    Point there;
    for (unsigned k = 0; k < face_.n_vertices(); ++k)
      there += face_.hat(k, xi) * face_.vertex((orientation_ >> (2 * k)) & 3U);
    return there;
  };
  Quadrature rule = gauss_rule(face_, n_points);
  for (double &weight : rule.weights)
    weight *= static_cast<double>(own.n_children()) / common.n_children();
  std::vector<Point> here(rule.size()), there(rule.size());
  for (std::size_t part = 0; part < common.n_children(); ++part) {
    const Point centre = common.to_parent(part, cell_centre(face_));
    const std::uint32_t own_piece = own.find(centre).cell,
                        other_piece = other.find(seen_opposite(centre)).cell;
    for (std::size_t q = 0; q < rule.size(); ++q) {
      const Point xi = common.to_parent(part, rule.points[q]);
      here[q] = own.to_child(own_piece, xi);
      there[q] = other.to_child(other_piece, seen_opposite(xi));
    }
    visit(own_piece, other_piece, here, there, rule.weights);
  }
}

MortarPattern::MortarPattern(CellShape shape, unsigned own_parts, unsigned other_parts, unsigned orientation)
    : first{0}, face_(face_shape(shape)), own_parts_(own_parts), other_parts_(other_parts),
      orientation_(orientation) {
  std::vector<std::set<std::uint32_t>> others(Subdivision::of(face_, own_parts).n_children());
  integrate(1, [&](std::uint32_t own, std::uint32_t other, auto &&...) { others[own].insert(other); });
  for (const std::set<std::uint32_t> &of_piece : others) {
    other_pieces.insert(other_pieces.end(), of_piece.begin(), of_piece.end());
    first.push_back(other_pieces.size());
  }
}

template <typename Number>
const MortarPattern::Projections<Number> &MortarPattern::projections(unsigned own_degree,
                                                                     unsigned other_degree) const {
  const auto [entry, is_new] = std::get<Known<Number>>(known_).try_emplace({own_degree, other_degree});
  Projections<Number> &result = entry->second;
  if (!is_new)
    return result;
  const TraceBasis own(face_, own_degree), other(face_, other_degree);
  result.n_rows = whole_packs<Number>(own.mass.size());
  result.n_values = other.mass.size();
  result.n_fluxes = face_.simplex ? DubinerBasis(face_.dim, other_degree - 1).size() : result.n_values;
  result.flux_scale = std::pow(static_cast<double>(other_parts_) / own_parts_, face_.dim);

  const std::size_t size = std::size_t{result.n_rows} * result.n_values;
  std::vector<double> entries(other_pieces.size() * size), tests(own.mass.size()), trials(result.n_values);
  integrate(std::max(own_degree, other_degree) + 1,
            [&](std::uint32_t own_piece, std::uint32_t other_piece, const std::vector<Point> &here,
                const std::vector<Point> &there, const std::vector<double> &weights) {
              const std::size_t overlap =
                  std::find(other_pieces.begin() + first[own_piece], other_pieces.end(), other_piece) -
                  other_pieces.begin();
              for (std::size_t q = 0; q < weights.size(); ++q) {
                own.evaluate(here[q], tests.data());
                other.evaluate(there[q], trials.data());
                for (std::size_t j = 0; j < trials.size(); ++j)
                  for (std::size_t i = 0; i < tests.size(); ++i)
                    entries[overlap * size + j * result.n_rows + i] +=
                        weights[q] * tests[i] * trials[j] / own.mass[i];
              }
            });
  result.entries.assign(entries.begin(), entries.end());
  return result;
}

template const MortarPattern::Projections<float> &MortarPattern::projections(unsigned, unsigned) const;
template const MortarPattern::Projections<double> &MortarPattern::projections(unsigned, unsigned) const;

} // namespace bidomain_dg
