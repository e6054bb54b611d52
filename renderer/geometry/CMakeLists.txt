carina_library(geometry LINKS carina_model)
