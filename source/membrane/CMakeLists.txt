find_package(pugixml REQUIRED)
add_room(membrane USES base case LIBRARIES pugixml::pugixml ${CMAKE_DL_LIBS})

# Each models/<name>.cc defines a function <name>, and the build lists them.
file(GLOB models CONFIGURE_DEPENDS models/*.cc)
foreach(model ${models})
  get_filename_component(name ${model} NAME_WE)
  string(APPEND model_declarations "std::vector<Equations> ${name}();\n")
  string(APPEND model_functions "models::${name}, ")
endforeach()
configure_file(models/list.cc.in model_list.cc @ONLY)

# The generator of the built-in kernels needs the equations and their algebra before the room is complete.
get_target_property(sources room_membrane SOURCES)
set(symbolic ${sources})
list(FILTER symbolic INCLUDE REGEX "/membrane/(symbolic|models)/[^/]*$")
list(FILTER sources EXCLUDE REGEX "/membrane/(symbolic|models|generator)/[^/]*$")
add_library(membrane_symbolic OBJECT ${symbolic} ${CMAKE_CURRENT_BINARY_DIR}/model_list.cc)
target_link_libraries(membrane_symbolic PUBLIC project_options)
target_include_directories(membrane_symbolic PRIVATE .)
# These run once, so they are compiled for a short build.
list(FILTER symbolic EXCLUDE REGEX "/(program|expr|calculus)[.]cc$")
set_source_files_properties(${symbolic} PROPERTIES COMPILE_OPTIONS -Og)
add_executable(generate_kernels generator/generate_kernels.cc ../base/aligned_memory.cc)
target_link_libraries(generate_kernels PRIVATE membrane_symbolic)

set(preamble ${PROJECT_SOURCE_DIR}/include/bidomain_dg/base/simd.h
             ${CMAKE_CURRENT_SOURCE_DIR}/symbolic/vector_maths.h)
set(kernels ${CMAKE_CURRENT_BINARY_DIR}/builtin_kernels.cc)
add_custom_command(OUTPUT ${kernels} COMMAND generate_kernels ${kernels} ${preamble}
                   DEPENDS generate_kernels ${preamble} VERBATIM)
set_property(TARGET room_membrane PROPERTY SOURCES ${sources} ${kernels} $<TARGET_OBJECTS:membrane_symbolic>)
target_include_directories(room_membrane PRIVATE .)

add_executable(benchmark_membrane EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/benchmark/membrane.cc)
target_link_libraries(benchmark_membrane PRIVATE room_membrane)
add_executable(benchmark_long_steps EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/benchmark/long_steps.cc)
target_link_libraries(benchmark_long_steps PRIVATE room_membrane)
