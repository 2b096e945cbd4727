find_package(ZLIB REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
add_module(io PARALLEL_TESTS USES base LIBRARIES ZLIB::ZLIB nlohmann_json::nlohmann_json)
