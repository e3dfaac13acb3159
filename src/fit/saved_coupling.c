#include "fit/saved_coupling.h"

#include "coupling/pyramid.h"
#include "fit/saved_fit.h"
#include "methods/paper/generations.h"

#include <string.h>

#define ATTEMPTS 50

typedef struct saved_coupling {
    arena arena;
    saved_fit saved;
    database *generation; /* Of an unfinished paper fit. */
    model *model;
    coupling_parts parts;
    coupling coupling;
} saved_coupling;

static void close_saved(saved_coupling **owner) {
    if (!*owner)
        return;
    database_close((*owner)->generation);
    model_free((*owner)->model);
    saved_fit_close(&(*owner)->saved);
    arena_free(&(*owner)->arena);
}

void coupling_close(coupling *coupling) {
    saved_coupling *owner = coupling ? (saved_coupling *)(void *)coupling->parts->arena : NULL;
    close_saved(&owner);
}

static llot_status load_outline(run *run, saved_coupling *owner, const store *store,
                                const dataset *dataset, uint32_t **genes, llot_error *error) {
    archive *from = &owner->saved.archive;
    const kernels *kernels;
    shape shape = {0};
    TRY(kernels_select(run->kernels, &kernels, error));
    shape_archive(from, &shape);
    TRY(from->status);
    TRY(model_open(&run->budget, kernels, dataset, store->data, &owner->model, error));
    const model *learned = owner->model;
    shape.groups = learned ? learned->shape.groups : 0;
    const bool sampled = json_flag_at(from->scalars, "sampled");
    bool sound =
        (learned ? learned->stage == MODEL_COMPLETE && learned->shape.genes == shape.genes &&
                       learned->shape.rank == shape.rank && shape.cosine
                 : !sampled) &&
        shape.genes <= dataset->shared_count && shape.rank > 0 && shape.rank <= shape.genes &&
        shape.tile_rows > 0 && (!sampled || shape.tile_rows % PYRAMID_BLOCK == 0);
    if (sound) {
        parts_init(&owner->parts, shape, kernels, dataset, &owner->arena);
        owner->parts.sampled = sampled;
        if (learned)
            parts_adopt(&owner->parts, owner->model);
        *genes = NEW(&owner->arena, uint32_t, shape.genes);
        TRY(arena_check(&owner->arena, error));
        archive_number(from, "uniform", &owner->parts.mixture.uniform);
        if (learned)
            memcpy(*genes, learned->space.sides[SIDE_SPOTS].genes.shared,
                   shape.genes * sizeof **genes);
        else
            ARCHIVE_ARRAY(from, "genes", *genes, shape.genes);
        TRY(from->status);
    }
    for (size_t k = 0; sound && k < shape.genes; k++)
        sound = (*genes)[k] < dataset->shared_count;
    return sound ? LLOT_OK
                 : FAIL(error, LLOT_ERROR_STORE, "%s is damaged: its fit does not match its data",
                        database_path(from->file));
}

static llot_status open_once(run *run, const store *store, const dataset *dataset,
                             coupling **opened, llot_error *error) {
    SCOPED(close_saved) saved_coupling *owner = arena_new_owner(&run->budget, sizeof *owner, error);
    if (!owner)
        return LLOT_ERROR_RESOURCES;
    TRY(saved_fit_open(store, &owner->saved, error));
    const json_t *scalars = owner->saved.archive.scalars;
    const char *tiles = json_text_at(scalars, "tiles");
    if (!json_flag_at(scalars, "readable"))
        return LLOT_OK;
    uint32_t *genes = NULL;
    TRY(load_outline(run, owner, store, dataset, &genes, error));
    coupling_parts *parts = &owner->parts;
    parts->problem.cell_factor_file = json_flag_at(scalars, "embeds_cells") ? NULL : store->data;
    if (strcmp(tiles, "generation") == 0)
        TRY(store_open_work(store,
                            generation_name(MAIN_TAG, json_count_at(scalars, "iteration")).text,
                            DATABASE_READ, &owner->generation, error));
    parts->mixture.tiles.file = strcmp(tiles, "data") == 0 ? store->data : owner->generation;

    owner->coupling = coupling_over(parts, dataset, parts->shape.smoothing);
    owner->coupling.genes = genes;
    parts->unread = &owner->saved.archive;
    if (!owner->coupling.stored && !coupling_is_large(&owner->coupling))
        TRY(parts_read_factors(parts, error));
    *opened = &owner->coupling;
    owner = NULL;
    return LLOT_OK;
}

llot_status coupling_open(run *run, const store *store, const dataset *dataset, coupling **opened,
                          llot_error *error) {
    *opened = NULL;
    llot_status status = LLOT_ERROR_IO;
    /* A running fit may delete a generation just after its checkpoint was read. */
    for (int attempt = 0; status == LLOT_ERROR_IO && attempt < ATTEMPTS; attempt++)
        status = open_once(run, store, dataset, opened, error);
    return status;
}
