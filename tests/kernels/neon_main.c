/* The kernel comparison as a program of its own, for run_neon.sh. */
#include "compare.h"

int main(void) {
    const int failures = count_disagreements(&neon_kernels);
    printf("%s kernels: %d disagreements with the portable ones\n", neon_kernels.name, failures);
    return failures != 0;
}
