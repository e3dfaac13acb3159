#include "commands.h"
#include "viewer/server.h"

const command view_command = {
    .name = "view",
    .synopsis = "STORE [--port N] [--no-browser]",
    .summary = "browse the tissue, the cells and the coupling",
    .description = "Serves a page on this machine alone, prints its address and opens it in the "
                   "browser. Point at the tissue to see what is there, at cells to see where they "
                   "live, or type a gene. It runs until it is interrupted.",
    .operands = {"STORE"},
    .options =
        OPTIONS({.name = "port"}, {.name = "no-browser"}, {.name = "labels"},
                {.name = "spot-labels", .help = "the regions that order the matrix's rows"},
                {.name = "cells",
                 .help = "an AnnData with the cells' UMAP (default: the one that was fitted)"},
                {.name = "cell-batches"}, {.name = "cells-per-spot"}, {.name = "refine"},
                {.name = "max-entries"}, {.name = "scale"}, {.name = "view"}, {.name = "flip"},
                {.name = "image"}, {.name = "image-scale"}, {.name = "opacity"},
                {.name = "microns-per-unit"}, {.name = "colormap"}),
    .examples = EXAMPLES({"Open the browser", "tissue.llot"},
                         {"On a cluster, behind ssh -L", "tissue.llot --port 8765 --no-browser"}),
    .run = serve_viewer,
};
