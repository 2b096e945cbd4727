// What a checkpoint remembers of the content of a case's input files, to notice a change in them.
#pragma once

#include "setup.h"

#include <bidomain_dg/io/record.h>

namespace bidomain_dg {

/// Collective.
void save_input_signatures(const Setup &setup, Record &record);

/// Collective. Describes each input whose content has changed the solution up to the checkpoint, unless one
/// of the changed `keys` explains it. Takes out of the keys those that name the same content in another file.
/// A checkpoint without signatures changes nothing.
std::vector<std::string> changed_inputs(const Setup &setup, const Record &record,
                                        std::vector<std::string> &keys);

} // namespace bidomain_dg
