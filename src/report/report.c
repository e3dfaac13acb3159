/* llot_report: the records that describe a fit. */
#include "llot/report.h"

#include "base/order.h"
#include "llot/inspect.h"
#include "query/handle.h"
#include "report/charts/charts.h"
#include "report/page_map.h"

#include <string.h>
#include <strings.h>

#define MOST_EFFECT_BYTES ((size_t)1000000)

static llot_status check_extension(const char *path, llot_error *error) {
    const char *extension = path ? strrchr(path, '.') : NULL;
    if (extension && (strcasecmp(extension, ".html") == 0 || strcasecmp(extension, ".htm") == 0))
        return LLOT_OK;
    return FAIL(error, LLOT_ERROR_USAGE, "%s%sa report is an HTML file\n  pass -o OUT.html",
                path ? path : "", path ? ": " : "");
}

static llot_status write_summary(page *page, llot_store *handle, llot_error *error) {
    char *text;
    TRY(llot_summary(handle, &text, error));
    json_t *summary = json_loads(text, 0, NULL);
    llot_free(text);
    return page_record(page, "summary", summary, error);
}

static llot_status write_chart(page *page, run *run, const char *name, figure figure,
                               llot_error *error) {
    SCOPED_ARENA(scratch, &run->budget);
    char *svg;
    size_t size;
    TRY(figure_encode(run, &figure, PICTURE_SVG, &scratch, &svg, &size, error));
    return page_record(
        page, "chart",
        json_pack("{ss sf so}", "name", name, "width", figure.width, "svg", json_base64(svg, size)),
        error);
}

/* The genes whose line holds best come first, and the last ones may find no room. */
static llot_status write_effect_rows(page *page, llot_store *handle, const effects *effects,
                                     llot_error *error) {
    SCOPED_ARENA(scratch, &handle->run.budget);
    float *weakness = NEW(&scratch, float, effects->count);
    uint32_t *ranked = NEW(&scratch, uint32_t, effects->count);
    TRY(arena_check(&scratch, error));
    for (size_t k = 0; k < effects->count; k++)
        weakness[k] = (float)-effects->correlation[k];
    TRY(order_by(&handle->run.budget, weakness, effects->count, ranked, error));

    SCOPED_JSON(rows, json_array());
    for (size_t rank = 0, bytes = 0; rank < effects->count && bytes < MOST_EFFECT_BYTES; rank++) {
        const uint32_t k = ranked[rank];
        const char *gene = llot_store_name(handle, LLOT_SHARED_GENES, handle->coupling->genes[k]);
        bytes += page_text_bytes(gene) + 60;
        TRY(json_push(rows,
                      json_pack("[oooo]", json_text(gene), json_finite(effects->a[k]),
                                json_finite(effects->b[k]), json_finite(effects->correlation[k])),
                      error));
    }
    return page_record(page, "effects",
                       json_pack("{sI sO}", "count", (json_int_t)effects->count, "rows", rows),
                       error);
}

static llot_status write_effects(page *page, llot_store *handle, llot_error *error) {
    const size_t genes = handle->coupling->gene_count;
    SCOPED_ARENA(scratch, &handle->run.budget);
    const effects effects = {genes, NEW(&scratch, double, genes), NEW(&scratch, double, genes),
                             NEW(&scratch, double, genes)};
    TRY(arena_check(&scratch, error));
    TRY(coupling_effects(&handle->run, handle->coupling, effects.a, effects.b, effects.correlation,
                         error));
    TRY(write_chart(page, &handle->run, "effects", effects_figure(&effects), error));
    return write_effect_rows(page, handle, &effects, error);
}

static llot_status write_records(page *page, llot_store *handle, const llot_options *options,
                                 llot_error *error) {
    const json_t *status = handle->status;
    TRY(write_summary(page, handle, error));
    if (has_convergence(status))
        TRY(write_chart(page, &handle->run, "convergence", convergence_figure(status), error));
    if (has_tuning(status))
        TRY(write_chart(page, &handle->run, "tuning", tuning_figure(status), error));
    if (handle->coupling) {
        TRY(handle_require_coupling(handle, error));
        TRY(write_effects(page, handle, error));
    }
    return handle->imported ? page_map_write(page, handle, options, error) : LLOT_OK;
}

llot_status llot_report(llot_store *store, const llot_options *options, const char *path,
                        llot_error *error) {
    TRY(check_extension(path, error));
    SCOPED_OUTPUT(file);
    TRY(output_file_open(path, &file, error));
    page page = {.file = file};
    page_begin(&page);
    TRY(write_records(&page, store, options, error));
    page_end(&page);
    return output_file_commit(file, error);
}
