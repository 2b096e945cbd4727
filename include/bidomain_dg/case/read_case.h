// Reading a .prm case file into a validated Case, and documenting its keys.
#pragma once

#include <bidomain_dg/case/case.h>

#include <functional>

namespace bidomain_dg {

/// Adds the errors that only later modules can see, such as an unknown cell model. It is called even if the
/// case has errors already; a setting that has one then holds a stand-in.
using CaseChecks = std::function<void(const Case &, Diagnostics &)>;
/// Gives the bytes of a case file or of one that it includes, or throws an input_error.
using CaseFileReader = std::function<std::string(const std::filesystem::path &)>;

/// Reads and validates a case, or throws one input_error that lists all its errors. An override is the
/// argument of a --set, such as "Time/Step=0.01 ms". Files come from the disk unless a reader is given.
/// It does not communicate.
Case read_case(const std::filesystem::path &file, const std::vector<std::string> &overrides = {},
               Purpose purpose = Purpose::tissue, const CaseChecks &more_checks = {},
               const CaseFileReader &reader = {});

/// Throws an input_error if points or directions do not suit a mesh in the plane (2) or in space (3).
/// read_case has done this for a box.
void check_space_dimension(const Case &settings, int space_dimension);

/// A small case that runs, with every key, its default and its meaning.
std::string case_template();
/// The Markdown of doc/keys.md.
std::string key_reference();

} // namespace bidomain_dg
