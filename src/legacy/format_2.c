#include "legacy/format_2.h"

#include "storage/database.h"

void format_2_read_stacking(archive *archive, float *stacking, size_t kinds, size_t count) {
    float *const read = stacking + 2 * kinds; /* So all but the weights land in their places. */
    ARCHIVE_ARRAY(archive, "recipe", read, count - 2 * kinds);
    for (size_t pair = 0; pair < 2 * kinds; pair++) {
        const float line = read[2 * pair], states = read[2 * pair + 1];
        stacking[3 * pair] = line;
        stacking[3 * pair + 1] = states;
        stacking[3 * pair + 2] = 0;
    }
}

llot_status format_2_read_potentials(database *file, float *potentials, size_t spots,
                                     llot_error *error) {
    return database_get_array(file, "predictor/potentials", 0, potentials,
                              spots * sizeof *potentials, error);
}
