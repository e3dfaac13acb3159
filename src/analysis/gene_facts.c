#include "analysis/gene_facts.h"

#include "analysis/quality.h"

enum { FACT_MEASURED, FACTS = 5 };

llot_status genes_measured(const llot_store *handle, arena *arena, bool **measured,
                           llot_error *error) {
    SCOPED_ARENA(scratch, arena->budget);
    const dataset *data = &handle->dataset;
    const names *genes = &data->sides[SIDE_CELLS].genes;
    name_index spatial;
    *measured = NEW(arena, bool, genes->count);
    TRY(arena_check(arena, error));
    TRY(name_index_build(&spatial, &scratch, &data->sides[SIDE_SPOTS].genes, false, error));
    for (size_t g = 0; g < genes->count; g++)
        (*measured)[g] = name_index_find(&spatial, name_at(genes, g), NULL) != NOT_FOUND;
    for (size_t shared = 0; shared < data->shared_count; shared++)
        (*measured)[data->shared[SIDE_CELLS][shared]] = true;
    return LLOT_OK;
}

llot_status add_gene_facts(llot_store *handle, const selection *genes, bool scored, arena *arena,
                           table_layout *layout, llot_error *error) {
    static const char *const titles[FACTS] = {"measured", "expected_pcc", "held_out_pcc", "p_value",
                                              "q_value"};
    SCOPED_ARENA(scratch, arena->budget);
    const size_t columns = layout->columns->count, count = scored ? FACTS : 1;
    column_fact *facts = NEW(arena, column_fact, count);
    double *values = NEW(arena, double, count *columns);
    gene_accuracy *accuracy = NEW(&scratch, gene_accuracy, genes->count);
    bool *measured;
    TRY(arena_check(arena, error));
    TRY(genes_measured(handle, &scratch, &measured, error));
    if (scored)
        TRY(genes_accuracy(handle, genes->indices, genes->count, accuracy, error));
    for (size_t column = 0; column < columns; column++) {
        const size_t k = column / (columns / genes->count);
        const double all[FACTS] = {measured[genes->indices[k]], accuracy[k].expected,
                                   accuracy[k].held_out, accuracy[k].evidence.p_value,
                                   accuracy[k].evidence.q_value};
        for (size_t fact = 0; fact < count; fact++)
            values[fact * columns + column] = all[fact];
    }
    for (size_t fact = 0; fact < count; fact++)
        facts[fact] = (column_fact){titles[fact], values + fact * columns, fact == FACT_MEASURED};
    layout->facts = facts;
    layout->fact_count = count;
    return LLOT_OK;
}
