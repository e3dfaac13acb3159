#include "solver/generations.h"

#include "solver/held.h"

#include <stdio.h>

#define LARGE_GENERATION (256 * MIB)

short_text generation_name(const char *tag, size_t generation) {
    short_text name;
    (void)snprintf(name.text, sizeof name.text, "%.16s-%u", tag, (unsigned)generation);
    return name;
}

/* Whether syncing a generation all at once would keep a checkpoint waiting too long. */
static bool generations_are_large(const solver *solver) {
    const problem *problem = &solver->solution.problem;
    const double bytes = solver->iteration > 0 ? solver->tile_bytes
                                               : (double)problem->spots * (double)problem->cells;
    return bytes > (double)smaller(LARGE_GENERATION, solver->arena.budget->limit / 4);
}

static void remove_generation(const solver *solver, size_t generation) {
    if (solver->paper->tag)
        store_remove_work(solver->context.store,
                          generation_name(solver->paper->tag, generation).text);
}

static llot_status open_generation(const solver *solver, size_t generation, database_mode mode,
                                   database **file, llot_error *error) {
    const paper *paper = solver->paper;
    if (paper->output && generation == solver->settings.iterations) {
        *file = paper->output;
        return LLOT_OK;
    }
    const store *store = solver->context.store;
    return paper->tag ? store_open_work(store, generation_name(paper->tag, generation).text, mode,
                                        file, error)
                      : store_open_unnamed(store, file, error);
}

static void close_generation(const paper *paper, generation *generation) {
    if (generation->file != paper->output)
        database_close(generation->file);
    generation->file = NULL;
    generation->held = NULL;
}

llot_status generations_reopen(solver *solver, llot_error *error) {
    database **current = &solver->solution.mixture.tiles.file;
    if (solver->iteration == 0 || has_tiles(solver->solution.mixture.tiles))
        return LLOT_OK;
    return open_generation(solver, solver->iteration, DATABASE_READ, current, error);
}

llot_status generations_begin(solver *solver, llot_error *error) {
    paper *paper = solver->paper;
    const bool output = paper->output && is_last_iteration(solver);
    paper->next = (generation){.balanced = solver->solution.shape.balanced,
                               .held = output || solver->cursor > 0 ? NULL : paper->held};
    if (paper->next.held)
        return LLOT_OK;
    TRY(open_generation(solver, solver->iteration + 1,
                        solver->cursor > 0 ? DATABASE_WRITE : DATABASE_CREATE, &paper->next.file,
                        error));
    /* A large one goes to the disk as it is written, so a checkpoint has little to wait for. */
    if (generations_are_large(solver) && paper->tag)
        database_write_behind(paper->next.file);
    return LLOT_OK;
}

void generations_advance(solver *solver) {
    paper *paper = solver->paper;
    close_generation(paper, &solver->solution.mixture.tiles);
    if (solver->iteration > paper->saved_generation + 1)
        remove_generation(solver, solver->iteration);
    solver->solution.mixture.tiles = paper->next;
    paper->next = (generation){0};
}

llot_status generations_sync(solver *solver, llot_error *error) {
    generation *current = &solver->solution.mixture.tiles;
    if (current->held && !current->file) {
        TRY(open_generation(solver, solver->iteration, DATABASE_CREATE, &current->file, error));
        TRY(held_write(*current, &solver->solution.problem, &solver->tile_bytes, error));
    }
    if (current->file && solver->iteration != solver->paper->saved_generation)
        TRY(database_sync(current->file, error));
    return solver->paper->next.file ? database_sync(solver->paper->next.file, error) : LLOT_OK;
}

void generations_saved(solver *solver) {
    const size_t saved = solver->paper->saved_generation;
    for (size_t old = saved; old <= saved + 1 && old < solver->iteration; old++)
        remove_generation(solver, old);
    solver->paper->saved_generation = solver->iteration;
}

void generations_close(solver *solver) {
    close_generation(solver->paper, &solver->solution.mixture.tiles);
    close_generation(solver->paper, &solver->paper->next);
}
