find_package(PNG 1.6 REQUIRED)
add_module(report PARALLEL_TESTS USES io LIBRARIES PNG::PNG)
