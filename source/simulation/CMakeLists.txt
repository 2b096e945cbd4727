find_package(Boost 1.66 REQUIRED COMPONENTS program_options)
add_module(simulation USES adaptivity observers)
target_link_libraries(module_simulation PRIVATE Boost::program_options)

set_property(SOURCE version.cc PROPERTY COMPILE_DEFINITIONS
             BIDOMAIN_DG_VERSION="${PROJECT_VERSION}" BIDOMAIN_DG_COMMIT="${commit}")
