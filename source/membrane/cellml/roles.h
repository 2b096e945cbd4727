// Looking variables up by annotation and name, and the roles that need no more than that.
#pragma once

#include "system.h"

#include <set>

namespace bidomain_dg::cellml {

using VariableTest = std::function<bool(const Variable &)>;

/// The quantities of which a variable passes the test, in rising order.
Indices matching(const System &system, const VariableTest &test);
/// Those that pass the test.
Indices only(Indices indices, const std::function<bool(std::size_t)> &test);

VariableTest annotated(const std::string &term);
/// Whatever the letter case and underscores.
bool has_name(const Variable &variable, const std::set<std::string> &names);

/// Several are an error that asks for the `key` of `Cell model`.
std::optional<std::size_t> at_most_one(const System &system, const Indices &found, const std::string &key);
/// The quantity that the user names with that key.
std::size_t chosen(const System &system, const std::string &choice, const std::string &key);

/// Nothing, if the model's own dV/dt is to be used. The user's choice may be empty.
std::optional<std::size_t> find_current(const System &system, const std::string &choice, std::size_t voltage);

/// The membrane's capacitance, if the model has one of this dimension.
std::optional<std::size_t> find_capacitance(const System &system, const Unit &unit);

} // namespace bidomain_dg::cellml
