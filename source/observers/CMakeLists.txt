add_module(observers USES analysis report)
