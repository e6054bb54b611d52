carina_library(viewing RECURSE LINKS carina_library carina_analysis carina_renderer carina_protocol
               PACKAGES libsodium)
