find_package(meshoptimizer REQUIRED)
carina_library(analysis RECURSE LINKS carina_model meshoptimizer::meshoptimizer)
