add_module(stepping PARALLEL_TESTS USES tissue)
