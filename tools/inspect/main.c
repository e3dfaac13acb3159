#include "commands.h"

static const command *const commands[] = {
    &view_command, &summary_command, &cell_command,  &verify_command,
    &spot_command, &entry_command,   &tiles_command, &tile_command,
    &map_command,  &history_command, NULL,
};

int main(int argc, char **argv) {
    static const program inspect = {
        .name = "llot-inspect",
        .summary = "query the coupling in a store of llot",
        .description = "llot-inspect queries a store of any size, finished or still being fitted, "
                       "and never changes it. Spots and cells are given by name, or by index from "
                       "0 in input order. It prints aligned tables for people, and JSON for "
                       "scripts.",
        .commands = commands,
    };
    return program_main(&inspect, argc, argv);
}
