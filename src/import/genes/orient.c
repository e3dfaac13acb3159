#include "import/genes/orient.h"

#include "import/naming.h"

#include <string.h>

llot_status orient_by_genes(run *run, matrix_request request, const names *genes,
                            matrix_reader **reader, llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    name_index known;
    TRY(name_index_build(&known, &scratch, genes, true, error));
    request.known_genes = genes->count > 0 ? &known : NULL;
    return matrix_open(run, &request, reader, error);
}

/* Mere row or column numbers say nothing about what they number. */
static llot_status add_names(names *list, const names *more, arena *arena, llot_error *error) {
    for (size_t i = names_are_serial(more) ? more->count : 0; i < more->count; i++)
        TRY(names_add(list, arena, name_at(more, i), strlen(name_at(more, i)), error));
    return LLOT_OK;
}

/* Every name that an open file has for its genes, so far as it can tell without reading on. */
static llot_status genes_of(matrix_reader *reader, const matrix_edges *edges, arena *arena,
                            names *genes, llot_error *error) {
    const bool in_rows = edges->is_text && reader->order == BY_GENE;
    frame columns;
    TRY(add_names(genes, in_rows ? &edges->first_column : &reader->gene_names, arena, error));
    TRY(matrix_annotations(reader, true, arena, &columns, error));
    for (size_t i = 0; i < columns.column_count; i++)
        TRY(add_names(genes, &columns.columns[i].levels, arena, error));
    return LLOT_OK;
}

/* The names of a text file that is not open yet, of which some are its genes. */
static llot_status possible_genes(const matrix_request *request, const matrix_edges *edges,
                                  arena *arena, names *genes, llot_error *error) {
    if (strcmp(request->genes_in, "rows") != 0)
        TRY(add_names(genes, &edges->header, arena, error));
    if (strcmp(request->genes_in, "columns") != 0)
        TRY(add_names(genes, &edges->first_column, arena, error));
    return LLOT_OK;
}

/* Which edges of a matrix have any of `others`: 1 for the header plus 2 for the first column. */
static llot_status edges_sharing(const matrix_edges *edges, const names *others, budget *budget,
                                 unsigned *sharing, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    name_index index;
    TRY(name_index_build(&index, &scratch, others, true, error));
    const names *lists[2] = {&edges->header, &edges->first_column};
    *sharing = 0;
    for (unsigned edge = 0; edge < 2; edge++)
        if (names_count_known(lists[edge], &index) > 0)
            *sharing |= 1U << edge;
    return LLOT_OK;
}

/* When the cells' file has names from both edges of the spatial matrix, or from neither, the
 * coordinates may tell which edge names the spots. */
static llot_status orient_by_coords(const journal *journal, const char *coords,
                                    const matrix_edges *edges, const names *genes,
                                    matrix_request *request, llot_error *error) {
    budget *budget = &journal->run->budget;
    unsigned sharing;
    TRY(edges_sharing(edges, genes, budget, &sharing, error));
    if (!coords || sharing == 1 || sharing == 2 || strcmp(request->genes_in, "auto") != 0)
        return LLOT_OK;
    SCOPED_ARENA(scratch, budget);
    frame frame;
    TRY(frame_read(journal->run, coords, NULL, &scratch, &frame, error));
    if (frame.column_count == 0 || frame.columns[0].numbers)
        return LLOT_OK;
    TRY(edges_sharing(edges, &frame.columns[0].levels, budget, &sharing, error));
    if (sharing != 1 && sharing != 2)
        return LLOT_OK;
    request->genes_in = sharing == 1 ? "rows" : "columns";
    return journal_note(
        journal, error,
        "%s: took the %s for genes, as %s has the other names; %sgenes-in overrides", request->path,
        request->genes_in, coords, request->prefix);
}

llot_status orient_pair(const journal *journal, const llot_options *options,
                        matrix_request requests[2], matrix_reader *readers[2], llot_error *error) {
    run *run = journal->run;
    SCOPED_ARENA(scratch, &run->budget);
    matrix_edges edges[2] = {0};
    for (side_id id = SIDE_SPOTS; id <= SIDE_CELLS; id++) {
        if (!readers[id])
            TRY(matrix_peek_names(run, &requests[id], &scratch, &edges[id], error));
    }
    /* A file that knows its own orientation goes first, and guides the other. */
    const side_id first = edges[SIDE_CELLS].is_text ? SIDE_SPOTS : SIDE_CELLS;
    const side_id order[2] = {first, first == SIDE_SPOTS ? SIDE_CELLS : SIDE_SPOTS};
    for (size_t turn = 0; turn < 2; turn++) {
        const side_id id = order[turn], other = order[1 - turn];
        names genes = {0};
        if (edges[id].is_text)
            TRY(turn == 0 ? possible_genes(&requests[other], &edges[other], &scratch, &genes, error)
                          : genes_of(readers[other], &edges[other], &scratch, &genes, error));
        if (edges[id].is_text && id == SIDE_SPOTS)
            TRY(orient_by_coords(journal, option_text(options, OPTION_COORDS), &edges[id], &genes,
                                 &requests[id], error));
        if (!readers[id])
            TRY(orient_by_genes(run, requests[id], &genes, &readers[id], error));
    }
    return LLOT_OK;
}
