add_module(tissue USES membrane solver)
