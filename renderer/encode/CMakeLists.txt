carina_library(encode LINKS carina_model gif PACKAGES libisal libjpeg libpng zlib)
