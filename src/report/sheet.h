/* A sheet of maps of one tissue, each with its title and key. */
#ifndef LLOT_REPORT_SHEET_H
#define LLOT_REPORT_SHEET_H

#include "report/axes.h"
#include "report/figure.h"
#include "report/tissue.h"

typedef enum map_kind {
    MAP_VALUES,  /* `shades` on the ramp of `shading`. */
    MAP_OVERLAY, /* `shades` in magenta and `second_shades` in green. */
    MAP_CLASSES /* `shades` are indices into `classes`. The key takes the next cell of the sheet. */
} map_kind;

/* Shades come one to a spot, in input order. */
typedef struct tissue_map {
    map_kind kind;
    const char *title, *remark;
    bool paired; /* It must stand beside the next map. */
    const uint8_t *shades, *second_shades;
    shading shading;
    const char *const *classes; /* For an overlay, the two genes. */
    size_t class_count;
    /* If not NULL, replaces the order by depth, and the last spot gets a ring. */
    const uint32_t *order;
} tissue_map;

typedef struct sheet {
    const tissue *tissue;
    tissue_map *maps;
    size_t count;
    const char *caption;
} sheet;

/* The sheet must outlive the figure. */
figure sheet_figure(const sheet *sheet);

#endif
