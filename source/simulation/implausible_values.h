// Slips that show only once a case's formulas are evaluated, or beside its cell model.
#pragma once

#include "setup.h"

namespace bidomain_dg {

/// Collective. Warns of each formula in x, y or z that has one value in all of its tissue, as when a length
/// in it is in mm.
void warn_of_constant_formulas(Setup &setup);

/// Collective. Warns of an initial V or an activation threshold that no beat can have. Returns whether either
/// is so, since the beats then say nothing of the stimuli.
bool warn_of_impossible_voltages(Setup &setup);

} // namespace bidomain_dg
