add_module(compiler USES base)

# The others run once for a model, so they are compiled for a short build.
get_target_property(sources module_compiler SOURCES)
list(FILTER sources EXCLUDE REGEX "/(program|expr|calculus)[.]cc$")
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -Og)
