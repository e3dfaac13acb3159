# shellcheck shell=bash disable=SC2034,SC2154
# Selects the tools and compilers that prepare.sh keeps in the absolute path $folder.
prefix=$folder/prefix glibc_minor=28
export PATH=$folder/venv/bin:$PATH CC=$folder/compilers/cc CXX=$folder/compilers/c++
