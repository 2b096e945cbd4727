// Catches a mesh file whose length unit is not the one that the case assumes.
#pragma once

#include "setup.h"

namespace bidomain_dg {

/// Collective. Warns if the tissue and its cells have sizes that suggest another length unit, unless the
/// mesh's summary has already warned of a size that is impossible whatever the case.
void question_length_unit(Setup &setup);

} // namespace bidomain_dg
