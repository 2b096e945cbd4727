# A module is one folder of source/, with its headers in include/bidomain_dg/ and its tests in tests/.

if(BIDOMAIN_DG_PORTABLE)
  if(NOT BIDOMAIN_DG_ARCH MATCHES "^(native|x86-64)$")
    message(FATAL_ERROR "A portable build chooses its own processors. Set BIDOMAIN_DG_ARCH or BIDOMAIN_DG_PORTABLE, not both.")
  endif()
  set(BIDOMAIN_DG_ARCH x86-64)
  set(wider_levels x86-64-v3 x86-64-v4)
endif()
# The sources, by their paths within a module, that hold no SIMD code. All levels share one copy of them.
set(scalar_in_base "(atomic_file|communicator|text).*")
set(scalar_in_case ".*")
set(scalar_in_membrane "(cellml|models)/.*")
set(scalar_in_mesh ".*")
set(scalar_in_io "(c|directory|file|markup|progress|record|run|stop|summary).*")
set(scalar_in_report "(picture|report|svg).*")

set(arch "$<IF:$<BOOL:$<TARGET_PROPERTY:LEVEL>>,$<TARGET_PROPERTY:LEVEL>,${BIDOMAIN_DG_ARCH}>")
add_library(project_options INTERFACE)
target_include_directories(project_options INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_compile_options(project_options INTERFACE -march=${arch} -fno-math-errno -fopenmp-simd -Wall -Wextra
                       $<$<BOOL:${BIDOMAIN_DG_WERROR}>:-Werror>)
target_link_libraries(project_options INTERFACE MPI::MPI_CXX)
if(BIDOMAIN_DG_CHECKED)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(project_options INTERFACE ${sanitizers} -O1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(project_options INTERFACE ${sanitizers})
endif()

# Compiles the SIMD code of the current folder's libraries once more for each wider level. The objects of the
# whole program are gathered in the global properties objects_of_baseline and objects_of_<level>.
function(gather_objects)
  get_filename_component(name ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  set(scalar "/${scalar_in_${name}}$")
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "^(module_${name}|${name}_.*)$")
  foreach(target ${targets})
    set_property(GLOBAL APPEND PROPERTY objects_of_baseline $<TARGET_OBJECTS:${target}>)
    get_property(sources TARGET ${target} PROPERTY SOURCES)
    list(FILTER sources EXCLUDE REGEX "/source/${name}${scalar}|TARGET_OBJECTS")
    foreach(level ${wider_levels})
      set(objects "$<FILTER:$<TARGET_OBJECTS:${target}>,INCLUDE,/${target}[.]dir${scalar}>")
      if(sources)
        set(copy ${target}_${level})
        add_library(${copy} OBJECT ${sources})
        set_property(TARGET ${copy} PROPERTY LEVEL ${level})
        foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS LINK_LIBRARIES)
          get_property(value TARGET ${target} PROPERTY ${property})
          set_property(TARGET ${copy} PROPERTY ${property} ${value})
        endforeach()
        add_dependencies(${copy} ${target}) # which generates sources for both
        list(APPEND objects $<TARGET_OBJECTS:${copy}>)
      endif()
      set_property(GLOBAL APPEND PROPERTY objects_of_${level} ${objects})
    endforeach()
  endforeach()
endfunction()

# add_module(<name> [PARALLEL_TESTS] USES <modules> LIBRARIES <others>) makes module_<name> and its unit test, test_<name>.
# The module may include the headers of those that it uses, and of all that these use in turn.
function(add_module name)
  cmake_parse_arguments(MODULE PARALLEL_TESTS "" "USES;LIBRARIES" ${ARGN})
  set(uses ${MODULE_USES})
  foreach(used ${MODULE_USES})
    if(NOT TARGET module_${used})
      message(FATAL_ERROR "The module ${name} uses ${used}, which does not come before it.")
    endif()
    get_property(further TARGET module_${used} PROPERTY USES)
    list(APPEND uses ${further})
  endforeach()
  list(REMOVE_DUPLICATES uses)
  set_property(GLOBAL APPEND_STRING PROPERTY table_of_modules "list(APPEND modules ${name})\nset(uses_of_${name} ${uses})\n")

  list(TRANSFORM MODULE_USES PREPEND module_)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/source/${name}/*.cc)
  add_library(module_${name} STATIC ${sources})
  target_link_libraries(module_${name} PUBLIC project_options ${MODULE_USES} ${MODULE_LIBRARIES})
  set_property(TARGET module_${name} PROPERTY USES ${uses})
  cmake_language(DEFER CALL gather_objects)

  file(GLOB tests CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/${name}/*.cc)
  if(BIDOMAIN_DG_TESTS AND tests)
    if(NOT TARGET test_main)
      add_library(test_main OBJECT ${PROJECT_SOURCE_DIR}/tests/main.cc)
      target_link_libraries(test_main PUBLIC project_options GTest::gtest)
    endif()
    add_executable(test_${name} ${tests})
    target_link_libraries(test_${name} PRIVATE test_main module_${name})
    target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
    target_compile_options(test_${name} PRIVATE -O0)
    set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    add_dependencies(unit_tests test_${name})
    add_test(NAME ${name} COMMAND test_${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set(runs ${name})
    # Suites whose names start with Parallel run on three ranks too. A run that selects no test fails.
    if(MODULE_PARALLEL_TESTS)
      add_test(NAME ${name}_on_3_ranks WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
               COMMAND ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:test_${name}> --gtest_filter=*Parallel*)
      list(APPEND runs ${name}_on_3_ranks)
    endif()
    # MPI's own libraries leak.
    set_property(TEST ${runs} PROPERTY ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
                 OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 ASAN_OPTIONS=detect_leaks=0)
  endif()
endfunction()

# After the last module: makes every build check what the files include.
function(enforce_order_of_modules)
  get_property(table GLOBAL PROPERTY table_of_modules)
  file(WRITE ${PROJECT_BINARY_DIR}/table_of_modules.cmake "${table}")
  add_custom_target(check_modules ALL VERBATIM
                    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DTABLE=${PROJECT_BINARY_DIR}/table_of_modules.cmake
                            -P ${PROJECT_SOURCE_DIR}/utils/cmake/check_modules.cmake)
endfunction()
