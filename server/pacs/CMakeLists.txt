carina_library(pacs RECURSE LINKS carina_viewing PACKAGES libcurl)
