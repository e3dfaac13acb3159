/* The spots' factors as a store keeps them, a block at a time in input order, so that no step has
 * to hold them all. */
#ifndef LLOT_MODEL_SPOT_RECORDS_H
#define LLOT_MODEL_SPOT_RECORDS_H

#include "model/model.h"

#define SPOT_RECORD_KIND MODEL_KIND "/spots"

/* A share s is kept as -log(s) times SHARE_CODES, and a linear factor times LINEAR_CODES. */
#define SHARE_CODES 1024.0F
#define LINEAR_CODES 128.0F

/* The nearest 16-bit code. */
static inline int16_t to_code(float value) {
    const float within = value > -INT16_MAX ? (value < INT16_MAX ? value : INT16_MAX) : -INT16_MAX;
    return (int16_t)(within + (within < 0 ? -0.49F : 0.49F));
}

typedef struct spot_record {
    float match[PANEL_WIDTH];                    /* The cosine with the most similar state. */
    int16_t profiles[PANEL_WIDTH][PROFILE_RANK]; /* See edge_profiles.h. */
    /* PANEL_WIDTH x rank factors. Where the model has groups there follow as many linear factors,
     * PANEL_WIDTH x groups shares, and each spot's spot_evidence. */
    int16_t codes[];
} spot_record;

static inline size_t spot_record_bytes(model_shape shape) {
    const size_t more = (shape.rank + shape.groups) * sizeof(int16_t) + sizeof(spot_evidence);
    return sizeof(spot_record) +
           PANEL_WIDTH * (shape.rank * sizeof(int16_t) + (shape.groups > 0 ? more : 0));
}

/* Fills the codes of a model that has groups. */
void spot_record_encode(model_shape shape, spot_block spots, const spot_evidence *evidence,
                        spot_record *record);

/* For one thread at a time. It must not move. */
typedef struct spot_reader {
    const model *model;
    record bytes;
    const spot_record *record; /* Of the block that was read last, as are the next. */
    spot_block spots;
    const spot_evidence *evidence; /* NULL if the model has no groups. */
    float *scores;                 /* Room for states_score. */
} spot_reader;

size_t spot_reader_bytes(const model *model);

/* An array of readers, or NULL if the arena fails. They allocate nothing later. */
spot_reader *spot_readers_new(const model *model, size_t count, arena *arena);

LLOT_MUST_USE llot_status spot_reader_read(spot_reader *reader, size_t block, llot_error *error);

#define SPOTS_PER_TASK ((size_t)512)

/* A pass in which `visit` gets each block of spots on some worker, with a reader that has read it
 * and `scratch_bytes` of that worker's own. */
typedef struct spot_pass {
    const char *phase;
    size_t scratch_bytes;
    void *context;
    void (*visit)(void *context, size_t first, size_t rows, spot_reader *reader, void *scratch);
    /* May be NULL. It gets SPOTS_PER_TASK spots at a time, in order, with the scratch that all
     * their visits had. */
    llot_status (*reduce)(void *context, size_t first, size_t count, const void *scratch,
                          llot_error *error);
    /* As in a pass. */
    size_t *cursor;
    llot_status (*checkpoint)(void *context, llot_error *error);
} spot_pass;

LLOT_MUST_USE llot_status spot_pass_run(run *run, const model *model, const spot_pass *pass,
                                        llot_error *error);

/* Reads the factors and the shares of `count` rising `spots`, on the calling thread. */
LLOT_MUST_USE llot_status model_read_spots(const model *model, const size_t *spots, size_t count,
                                           arena *arena, spot_block *read, llot_error *error);

/* Each spot's evidence, in input order, from a model that has groups. */
LLOT_MUST_USE llot_status model_read_evidence(run *run, const model *model, spot_evidence *evidence,
                                              llot_error *error);

/* Each spot's match, in input order. Those under the model's least_match are unexplained. */
LLOT_MUST_USE llot_status model_read_matches(run *run, const model *model, float *matches,
                                             llot_error *error);

#endif
