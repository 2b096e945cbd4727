add_module(analysis USES stepping)
