// Lists of the operations of a formula, from which the interpreter and the code generator build their cases.
#pragma once

/// The operations by their number of arguments. Each name is both an `Op` and a function of `vector_maths`.
#define BIDOMAIN_DG_UNARY_OPERATIONS(X)                                                                      \
  X(negate) X(exp) X(expm1) X(log) X(sqrt) X(abs) X(floor) X(sin) X(cos) X(atan)
#define BIDOMAIN_DG_BINARY_OPERATIONS(X)                                                                     \
  X(add) X(subtract) X(multiply) X(divide) X(pow) X(min) X(max) X(less) X(less_equal) X(equal)
