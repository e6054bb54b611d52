carina_library(library RECURSE LINKS carina_formats PACKAGES sqlite3 libpq libsodium libdeflate libpng)
