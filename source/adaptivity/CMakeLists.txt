add_module(adaptivity USES stepping)
