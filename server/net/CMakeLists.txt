carina_list(routes routes/*.c)
carina_library(net RECURSE LINKS carina_viewing $<TARGET_NAME_IF_EXISTS:carina_pacs>
               PACKAGES libmicrohttpd libwebsockets openssl libqrencode libjwt libcurl)
target_compile_definitions(carina_net PRIVATE CARINA_VERSION="${PROJECT_VERSION}")
