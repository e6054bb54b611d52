carina_library(model LINKS m Threads::Threads)
