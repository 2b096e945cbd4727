// The XML of a CellML file and its imports, with line numbers for messages.
#pragma once

#include "bidomain_dg/base/error.h"

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace pugi {
class xml_document;
struct xml_node_struct;
} // namespace pugi

namespace bidomain_dg::cellml {

class Document;

/// An XML element. Names are without their namespace prefix.
class Element {
public:
  Element(const Document &document, pugi::xml_node_struct *node) : document_(&document), node_(node) {}

  bool operator<(Element other) const { return std::less<>()(node_, other.node_); }
  const Document &document() const { return *document_; }
  std::string name() const;
  std::optional<std::string> attribute(const std::string &name) const;
  std::string required(const std::string &name) const;
  /// A required attribute of letters, digits and underscores.
  std::string identifier(const std::string &name) const;
  double number(const std::string &name, double fallback) const;

  /// Those of CellML and MathML: metadata and other extensions are left out.
  std::vector<Element> children() const;
  std::vector<Element> children(const std::string &name) const;
  /// Refuses a child that is not among these.
  void allow_only(const std::vector<std::string> &names) const;
  /// The trimmed text, in the parts between <sep/> elements.
  std::vector<std::string> text() const;

  /// "file:line: <element>"
  std::string place() const;
  Error error(const std::string &message) const { return input_error(place() + ": " + message); }

private:
  bool is_extension() const;

  const Document *document_;
  pugi::xml_node_struct *node_;
};

/// One CellML file, with the files that it imports.
class Document {
public:
  /// A component or unit. If it is imported, `source` is the document that has it.
  struct Entry {
    Element element;
    const Document *source;
  };

  explicit Document(const std::filesystem::path &path);
  ~Document();
  Document(const Document &) = delete;
  Document &operator=(const Document &) = delete;

  const std::filesystem::path &path() const { return path_; }
  Element model() const;
  /// "file:line"
  std::string place_at(std::ptrdiff_t offset) const;
  /// Whether the element stands for this term of the Oxford metadata, such as `membrane_voltage`.
  bool annotates(Element element, const std::string &term) const;

  /// By the name that they have here.
  std::map<std::string, Entry> components, units;

private:
  Document(std::filesystem::path path, Document *importer);
  void parse();
  void index();
  const Document *load(Element import);

  std::filesystem::path path_;
  Document *importer_;
  std::unique_ptr<pugi::xml_document> xml_;
  std::vector<std::ptrdiff_t> line_ends_;
  std::multimap<std::string, std::string> terms_by_id_;
  /// The first document owns all the others.
  std::vector<std::unique_ptr<Document>> imported_;
};

} // namespace bidomain_dg::cellml
