# What is installed: one shared library of all modules, a main that calls it, and the files that go with them.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # finds a cluster's own deal.II and MPI

function(add_shared_library target folder level)
  get_property(objects GLOBAL PROPERTY objects_of_${level})
  add_library(${target} SHARED ${objects})
  # The archives have nothing left to add, but they name the libraries that the modules need.
  target_link_libraries(${target} PRIVATE module_simulation)
  target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions,--no-undefined,--as-needed)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME bidomain_dg LINKER_LANGUAGE CXX
                        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/shared/${folder})
endfunction()

add_shared_library(library . baseline)
set_property(TARGET library PROPERTY EXPORT_NAME bidomain_dg)
target_include_directories(library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(library INTERFACE cxx_std_17)
target_link_libraries(library INTERFACE MPI::MPI_CXX)
install(TARGETS library EXPORT targets)

# glibc's loader takes the copy of the highest level that the processor has.
foreach(level ${wider_levels})
  add_shared_library(library_${level} glibc-hwcaps/${level} ${level})
  install(TARGETS library_${level} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/glibc-hwcaps/${level} NAMELINK_SKIP)
endforeach()

add_executable(installed_program source/main.cc)
target_link_libraries(installed_program PRIVATE library)
target_link_options(installed_program PRIVATE LINKER:--as-needed)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(installed_program PROPERTIES OUTPUT_NAME bidomain_dg INSTALL_RPATH $ORIGIN/${bin_to_lib}
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/shared)
install(TARGETS installed_program)

# These are promised to stay, so the list is explicit. They are free of the vector width, since the library's may be
# chosen as late as at load time.
foreach(header base/atomic_file base/communicator base/error base/point base/stopwatch base/text
               case/case case/diagnostics case/expression case/read_case case/shape case/timing
               mesh/cell_shape mesh/distribute mesh/local_mesh mesh/mesh mesh/mesh_summary mesh/read_mesh
               output/stop_request output/summary simulation/command_line simulation/commands simulation/version)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES include/bidomain_dg/${header}.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/bidomain_dg/${folder})
endforeach()

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/bidomain_dg)
write_basic_package_version_file(bidomain_dg-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT targets NAMESPACE bidomain_dg:: FILE bidomain_dg-targets.cmake DESTINATION ${package})
install(FILES utils/cmake/bidomain_dg-config.cmake ${PROJECT_BINARY_DIR}/bidomain_dg-config-version.cmake
        DESTINATION ${package})

set(data ${CMAKE_INSTALL_DATADIR}/bidomain_dg)
install(DIRECTORY prm DESTINATION ${data})
install(DIRECTORY utils/slurm DESTINATION ${data}/utils USE_SOURCE_PERMISSIONS)
install(PROGRAMS utils/make_mesh.py DESTINATION ${data}/utils)
install(DIRECTORY doc TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)
