/* Hands libFuzzer's input to the entry point that the build names as TARGET. */
#include "fuzz/targets.h"

#ifndef TARGET
#define TARGET fuzz_table
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    (void)TARGET(data, size);
    return 0;
}
