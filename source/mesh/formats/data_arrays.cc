#include "data_arrays.h"
#include "scanner.h"

#include <bidomain_dg/base/error.h>
#include <bidomain_dg/base/text.h>

#include <algorithm>
#include <climits>

namespace bidomain_dg {
namespace {
using Array = DataArrays::Array;

bool name_has(const Array &array, const std::vector<std::string> &parts) {
  return std::any_of(parts.begin(), parts.end(), [name = fold_case(array.name)](const std::string &part) {
    return name.find(part) != std::string::npos;
  });
}

std::string describe(const Array &array) {
  constexpr std::array<const char *, 3> places{"the cell array ", "the point array ", "the corner array "};
  return places[static_cast<unsigned>(array.place)] + in_quotes(array.name);
}

std::string list_names(const std::vector<const Array *> &arrays) {
  std::vector<std::string> names;
  names.reserve(arrays.size());
  for (const Array *array : arrays)
    names.push_back(in_quotes(array->name));
  return list_some(names);
}

/// Many programs call the running number of a cell its id, and some the number of its region.
bool is_a_numbering(const Array &array) {
  if (fold_case(array.name) != "id")
    return false;
  std::vector<double> values;
  std::copy_if(array.values.begin(), array.values.end(), std::back_inserter(values), is_whole);
  std::sort(values.begin(), values.end());
  const std::size_t n_distinct = std::unique(values.begin(), values.end()) - values.begin();
  return n_distinct >= 10 && 2 * n_distinct >= values.size();
}

bool have_same_values(const Array &a, const Array &b) {
  return std::equal(a.values.begin(), a.values.end(), b.values.begin(), b.values.end(),
                    [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); });
}

/// A cell array beside a point array is usually its average, and so no rival.
void question_rivals(const std::vector<const Array *> &candidates, const std::string &what,
                     const std::string &key, FileMesh &file) {
  std::vector<const Array *> rivals;
  std::copy_if(candidates.begin() + 1, candidates.end(), std::back_inserter(rivals), [&](const Array *other) {
    return other->place == candidates[0]->place && !have_same_values(*other, *candidates[0]) &&
           !is_a_numbering(*other);
  });
  if (!rivals.empty())
    file.warn("the " + what + " are taken from " + describe(*candidates[0]) + ", but " + list_names(rivals) +
              " could hold them too. Set " + key + " to the one that is meant.");
}

/// The commonest value at an element's corners; of equally common ones, the lowest. NaN if none has one.
double commonest_at(const Array &array, const std::uint32_t *corners, unsigned n) {
  double best = NAN;
  std::ptrdiff_t most_votes = 0;
  for (unsigned k = 0; k < n; ++k) {
    const double value = array.values[corners[k]];
    const auto votes = std::count_if(corners, corners + n, [&](auto v) { return array.values[v] == value; });
    if (votes > most_votes || (votes == most_votes && value < best)) {
      most_votes = votes;
      best = value;
    }
  }
  return best;
}

void copy_tags(const Array &array, const DataArrays::RowOf &row_of, unsigned dim, FileMesh &file) {
  FileMesh::Elements &elements = file.elements[dim];
  elements.further_tags.clear();
  file.tag_names[dim].clear();
  for (std::size_t element = 0; element < elements.size(); ++element) {
    const double tag = array.place == DataPlace::elements ? array.values[row_of(dim, element)]
                                                          : commonest_at(array, elements.corners(element),
                                                                         n_corners(elements.kinds[element]));
    if (!std::isnan(tag) && (!is_whole(tag) || std::abs(tag) > INT_MAX))
      throw input_error(file.path + ": cell " + std::to_string(elements.numbers[element]) + " has the tag " +
                        format_number(tag) + " in the array " + in_quotes(array.name) +
                        ". Give whole numbers of up to 31 bits, or name another array.");
    elements.tags[element] = std::isnan(tag) ? FileMesh::untagged : static_cast<int>(tag);
  }
}

FileMesh::Directions directions_of(const Array &array, const DataArrays::RowOf &row_of,
                                   const FileMesh &file) {
  const bool of_cells = array.place == DataPlace::elements;
  const unsigned dim = file.cell_dimension();
  std::vector<Point> vectors(of_cells ? file.cells().size() : array.values.size() / array.n_components);
  for (std::size_t k = 0; k < vectors.size(); ++k)
    std::copy_n(&array.values[(of_cells ? row_of(dim, k) : k) * array.n_components], array.n_components,
                vectors[k].begin());
  return {array.place, std::move(vectors)};
}

void require_rows(const Array &array, std::size_t n_element_rows, const FileMesh &file) {
  const std::size_t n_rows = array.place == DataPlace::elements   ? n_element_rows
                             : array.place == DataPlace::vertices ? file.vertices.size()
                                                                  : file.cells().vertices.size();
  if (array.values.size() != n_rows * array.n_components)
    throw input_error(file.path + ": " + describe(array) + " has " +
                      std::to_string(array.values.size() / array.n_components) +
                      " rows, but the mesh needs " + std::to_string(n_rows) +
                      ". Correct it, or name another array.");
}
} // namespace

DataArrays::DataArrays(const MeshFileOptions &options, bool has_other_tags)
    : tags_{"tags",
            "Mesh/Tag array",
            options.tag_array,
            {"elemtag", "id", "tags", "tag", "gmsh:physical", "cellentityids"},
            {},
            true,
            options.uses_tags},
      fibres_{"fibres",
              "Mesh/Fibre array",
              options.fibre_array,
              {"fiber", "fibres", "f0", "fibre", "fibers"},
              {"fiber", "fibre"},
              false,
              options.uses_fibres},
      sheets_{"sheets", "Mesh/Sheet array", options.sheet_array, {"sheet", "sheets", "s0"}, {"sheet"},
              false,    options.uses_sheets} {
  if (has_other_tags)
    tags_.usual_names.clear();
}

std::optional<std::size_t> DataArrays::Role::rank(const Array &array) const {
  const std::string folded = fold_case(array.name);
  if (!given_name.empty())
    return folded == fold_case(given_name) ? std::optional<std::size_t>(array.name != given_name)
                                           : std::nullopt;
  const std::size_t place = std::find(usual_names.begin(), usual_names.end(), folded) - usual_names.begin();
  return place < usual_names.size() ? std::optional(place) : std::nullopt;
}

bool DataArrays::Role::fits(const Array &array) const {
  return is_scalar ? array.n_components == 1 && array.place != DataPlace::corners
                   : array.n_components == 2 || array.n_components == 3;
}

bool DataArrays::Role::is_hinted_by(const Array &array) const {
  // As in fiber_sheet, crossFibre or sheet_normal.
  const bool is_another_axis =
      name_has(array, {"norm", "cross", "trans", "perp"}) || (what == "fibres" && name_has(array, {"sheet"}));
  return is_used && given_name.empty() && name_has(array, hints) && !is_another_axis;
}

std::vector<double> *DataArrays::add(const std::string &name, DataPlace place, std::size_t n_components) {
  constexpr unsigned most_read =
      32; // each may take as much memory as the mesh, however short it is in the file
  Array &array = arrays_.emplace_back(Array{name, place, n_components});
  for (const Role *role : {&tags_, &fibres_, &sheets_})
    if (role->fits(array) && (role->rank(array) || (role->is_hinted_by(array) && n_read_ < most_read))) {
      ++n_read_;
      return &array.values;
    }
  return nullptr;
}

std::vector<const Array *> DataArrays::rank_arrays(const Role &role, const FileMesh &file) const {
  std::vector<const Array *> candidates;
  std::vector<std::string> names;
  const Array *unfit = nullptr;
  for (const Array &array : arrays_) {
    names.push_back(array.name);
    if (role.rank(array) && role.fits(array))
      candidates.push_back(&array);
    else if (role.rank(array))
      unfit = &array;
  }
  if (candidates.empty() && !role.given_name.empty())
    throw input_error(
        file.path + ": " +
        (unfit ? describe(*unfit) + " has rows of " + std::to_string(unfit->n_components) + ", but the " +
                     role.what + " need " + (role.is_scalar ? "1 for each cell or point" : "3") +
                     ". Correct it, or name another array."
               : "there is no array " + in_quotes(role.given_name) + " for the " + role.what +
                     ". The file has " + (names.empty() ? "none" : in_quotes(join(names, ", "))) + "." +
                     did_you_mean(role.given_name, names)));
  std::stable_sort(candidates.begin(), candidates.end(), [&](const Array *a, const Array *b) {
    return std::pair(a->place, role.rank(*a)) < std::pair(b->place, role.rank(*b));
  });
  return candidates;
}

const Array *DataArrays::choose_tags(FileMesh &file) const {
  std::vector<const Array *> candidates = rank_arrays(tags_, file);
  if (candidates.empty() || !tags_.given_name.empty())
    return candidates.empty() ? nullptr : candidates[0];
  const bool only_numberings =
      std::stable_partition(candidates.begin(), candidates.end(),
                            [](const Array *array) { return !is_a_numbering(*array); }) == candidates.begin();
  if (tags_.is_used && only_numberings)
    file.warn("the tags are taken from " + describe(*candidates[0]) +
              ", which seems to be a running number. Set Mesh/Tag array to the array that holds the tags.");
  else if (tags_.is_used)
    question_rivals(candidates, tags_.what, tags_.key, file);
  return candidates[0];
}

const Array *DataArrays::choose_directions(const Role &role, FileMesh &file) const {
  std::vector<const Array *> candidates = rank_arrays(role, file);
  if (!candidates.empty()) {
    if (role.is_used && role.given_name.empty())
      question_rivals(candidates, role.what, role.key, file);
    return candidates[0];
  }
  // Another name is trusted only if it is the one of its kind. Cells and points may both have it.
  const Array *best = nullptr;
  for (const Array &array : arrays_)
    if (role.fits(array) && role.is_hinted_by(array)) {
      if (best && best->name != array.name)
        return nullptr;
      if (!best || array.place < best->place)
        best = &array;
    }
  return best;
}

void DataArrays::question_missing(const Role &role, const std::vector<const Array *> &taken,
                                  FileMesh &file) const {
  const std::vector<std::string> other_vectors{"normal",   "position", "location", "coord", "cent",
                                               "displace", "veloc",    "grad",     "colo",  "rgb",
                                               "texture",  "uv",       "points"};
  std::vector<const Array *> suspects;
  for (const Array &array : arrays_) {
    const bool is_copy = std::any_of(taken.begin(), taken.end(),
                                     [&](const Array *other) { return other && other->name == array.name; });
    const bool holds_axes = role.fits(array) || array.n_components == 6 || array.n_components == 9;
    const bool is_of_fibres = &role == &sheets_ && (fibres_.rank(array) || name_has(array, fibres_.hints));
    if (!is_copy && !is_of_fibres &&
        (role.rank(array) || name_has(array, role.hints) || (holds_axes && !name_has(array, other_vectors))))
      suspects.push_back(&array);
  }
  if (role.is_used && !suspects.empty())
    file.warn("no array is taken for the " + role.what + ", so they get their default direction, but " +
              list_names(suspects) + " may hold them. Set " + role.key +
              " to an array of vectors, or give the direction under Tissue.");
}

void DataArrays::copy_into(FileMesh &file, std::size_t n_element_rows, const RowOf &row_of) const {
  const unsigned dim = file.cell_dimension();
  const Array *tags = choose_tags(file), *fibres = choose_directions(fibres_, file),
              *sheets = choose_directions(sheets_, file);
  const std::vector<const Array *> taken{tags, fibres, sheets};
  for (const Array &array : arrays_)
    if (std::count(taken.begin(), taken.end(), &array) > 0)
      require_rows(array, n_element_rows, file);
    else
      file.origin.unused.push_back(describe(array));
  if (!fibres || !sheets)
    question_missing(fibres ? sheets_ : fibres_, taken, file);

  if (tags) {
    file.origin.tags = describe(*tags);
    copy_tags(*tags, row_of, dim, file);
    if (!file.has_groups)
      copy_tags(*tags, row_of, dim - 1, file);
  }
  if (fibres) {
    file.origin.fibres = describe(*fibres);
    file.fibres = directions_of(*fibres, row_of, file);
  }
  if (sheets) {
    file.origin.sheets = describe(*sheets);
    file.sheets = directions_of(*sheets, row_of, file);
  }
}

} // namespace bidomain_dg
