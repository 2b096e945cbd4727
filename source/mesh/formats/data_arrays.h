// Which of the named arrays of a VTK or gmsh file are the tags, the fibres and the sheets. The file's origin
// records what was taken and left, and a choice that could be wrong and matters to the run gets a warning.
#pragma once

#include "../file_mesh.h"

#include <functional>

namespace bidomain_dg {

class DataArrays {
public:
  struct Array {
    std::string name;
    DataPlace place = DataPlace::elements;
    std::size_t n_components = 1;
    /// Row by row, with NaN where the file has no value. Rows of corners are those of the cells.
    std::vector<double> values = {};
  };
  /// The row that an element of this dimension has in the arrays of elements.
  using RowOf = std::function<std::size_t(unsigned dim, std::size_t element)>;

  /// If the file has tags apart from its arrays, only an array that the case names replaces them.
  explicit DataArrays(const MeshFileOptions &options, bool has_other_tags = false);

  /// Notes that the file has this array. If it may be needed, gives the place to read its values into, which
  /// is valid until the next call.
  std::vector<double> *add(const std::string &name, DataPlace place, std::size_t n_components);

  /// Sets the file's tags, fibres and sheets. Its vertices and elements must be complete.
  void copy_into(FileMesh &file, std::size_t n_element_rows, const RowOf &row_of) const;

private:
  struct Role {
    std::string what, key, given_name;
    std::vector<std::string> usual_names; ///< the best first
    std::vector<std::string> hints;       ///< parts of other names that suggest this role
    bool is_scalar, is_used;

    /// Lower is better. Nothing if the array is neither named by the case nor has a usual name.
    std::optional<std::size_t> rank(const Array &array) const;
    bool fits(const Array &array) const;
    bool is_hinted_by(const Array &array) const;
  };

  /// The candidates, the best first.
  std::vector<const Array *> rank_arrays(const Role &role, const FileMesh &file) const;
  const Array *choose_tags(FileMesh &file) const;
  const Array *choose_directions(const Role &role, FileMesh &file) const;
  void question_missing(const Role &role, const std::vector<const Array *> &taken, FileMesh &file) const;

  Role tags_, fibres_, sheets_;
  std::vector<Array> arrays_;
  unsigned n_read_ = 0;
};

} // namespace bidomain_dg
