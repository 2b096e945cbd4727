find_package(muparser REQUIRED)
add_module(case USES base LIBRARIES muparser::muparser)
