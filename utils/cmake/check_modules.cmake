# cmake -DROOT=<project> -DTABLE=<file> -P check_modules.cmake
# Fails if a file includes a header of a module that its own module does not use, or another's private header.
cmake_minimum_required(VERSION 3.19)
include(${TABLE}) # sets modules, and uses_of_<module>

foreach(module ${modules})
  set(own_folder ${ROOT}/source/${module})
  file(GLOB_RECURSE files ${own_folder}/* ${ROOT}/include/bidomain_dg/${module}/*)
  foreach(file ${files})
    file(STRINGS ${file} lines REGEX "^#include (<bidomain_dg/|\"[.][.]/)")
    foreach(line ${lines})
      if(line MATCHES "<bidomain_dg/([a-z_]+)/")
        # The installed headers of io have kept their first folder.
        string(REGEX REPLACE "^output$" io other ${CMAKE_MATCH_1})
        if(NOT other STREQUAL module AND NOT other IN_LIST uses_of_${module})
          message(SEND_ERROR "${file}: ${line}: the module ${module} may not use ${other}. See doc/architecture.md.")
        endif()
      elseif(line MATCHES "\"(.*)\"")
        get_filename_component(folder ${file} DIRECTORY)
        get_filename_component(header ${CMAKE_MATCH_1} ABSOLUTE BASE_DIR ${folder})
        string(FIND ${header} ${own_folder}/ position)
        if(NOT position EQUAL 0)
          message(SEND_ERROR "${file}: ${line}: this header is private to another module. See doc/architecture.md.")
        endif()
      endif()
    endforeach()
  endforeach()
endforeach()
