add_module(solver PARALLEL_TESTS USES fem)
target_link_libraries(module_solver PRIVATE deal_ii)

foreach(name product elliptic)
  add_executable(benchmark_${name} EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/benchmark/${name}.cc)
  target_include_directories(benchmark_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(benchmark_${name} PRIVATE module_solver)
endforeach()
