find_package(pugixml REQUIRED)
add_module(membrane USES case compiler LIBRARIES pugixml::pugixml ${CMAKE_DL_LIBS})

# Each models/<name>.cc defines a function <name>, and the build lists them.
file(GLOB models CONFIGURE_DEPENDS models/*.cc)
foreach(model ${models})
  get_filename_component(name ${model} NAME_WE)
  string(APPEND model_declarations "std::vector<Equations> ${name}();\n")
  string(APPEND model_functions "models::${name}, ")
endforeach()
configure_file(models/list.cc.in model_list.cc @ONLY)

# The generator of the built-in kernels needs their equations before the module is complete.
get_target_property(sources module_membrane SOURCES)
list(FILTER sources EXCLUDE REGEX "/membrane/(models|generator)/[^/]*$")
add_library(membrane_models OBJECT ${models} ${CMAKE_CURRENT_BINARY_DIR}/model_list.cc)
target_link_libraries(membrane_models PUBLIC project_options)
target_include_directories(membrane_models PRIVATE .)
set_source_files_properties(${models} PROPERTIES COMPILE_OPTIONS -Og) # they run once
add_executable(generate_kernels generator/generate_kernels.cc)
target_link_libraries(generate_kernels PRIVATE membrane_models module_compiler)

set(preamble ${PROJECT_SOURCE_DIR}/include/bidomain_dg/base/simd.h
             ${PROJECT_SOURCE_DIR}/include/bidomain_dg/compiler/vector_maths.h)
set(kernels ${CMAKE_CURRENT_BINARY_DIR}/builtin_kernels.cc)
add_custom_command(OUTPUT ${kernels} COMMAND generate_kernels ${kernels} ${preamble}
                   DEPENDS generate_kernels ${preamble} VERBATIM)
set_property(TARGET module_membrane PROPERTY SOURCES ${sources} ${kernels} $<TARGET_OBJECTS:membrane_models>)
target_include_directories(module_membrane PRIVATE .)

add_executable(benchmark_membrane EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/benchmark/membrane.cc)
target_link_libraries(benchmark_membrane PRIVATE module_membrane)
add_executable(benchmark_long_steps EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/benchmark/long_steps.cc)
target_link_libraries(benchmark_long_steps PRIVATE module_membrane)
