find_package(Eigen3 3.3 REQUIRED NO_MODULE)
add_module(fem PARALLEL_TESTS USES mesh)
target_link_libraries(module_fem PRIVATE deal_ii Eigen3::Eigen)
