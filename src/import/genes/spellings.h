/* The ways in which one gene's name differs between files: case, an id's version, R's dots, a
 * spreadsheet's dates and a genome's prefix. */
#ifndef LLOT_IMPORT_GENES_SPELLINGS_H
#define LLOT_IMPORT_GENES_SPELLINGS_H

#include "import/genes/genes.h"
#include "import/genes/synonyms.h"
#include "import/naming.h"

/* A name without an id's version, and respelled. */
void respell_gene(const char *name, respelled *result);

/* One file's genes, as they are matched. No text repeats within a list. */
typedef struct gene_keys {
    size_t count; /* Of the genes. */
    synonyms ids;
    /* The genes' own names in their order, then their others. Where there are no others, the list
     * needs no `genes`. */
    synonyms names;
} gene_keys;

/* The genes that matched in each inexact way, and those that may be the same but were left. */
typedef struct spelling_report {
    examples by_id, by_synonym, loose, respelled, dates, unsure;
    size_t shared_ids; /* `by_id` lists only those of them whose own names differ. */
} spelling_report;

/* Matches by id, by own name and by any name; then in each looser way, where that leaves one gene
 * of the name in each file. `match->partner` must have room. */
LLOT_MUST_USE llot_status spellings_match(budget *budget, const gene_keys files[2],
                                          gene_match *match, spelling_report *report,
                                          llot_error *error);

/* Those of the names that a spreadsheet has made of a gene's, and that are not `matched`. */
examples spreadsheet_names(const names *list, const bool *matched);

/* The prefixes that Cell Ranger gives the genes of a reference with several genomes. */
#define MOST_GENOMES ((size_t)4)
typedef struct genome_prefixes {
    size_t count; /* 0 unless nearly every name has one of a few. */
    short_text texts[MOST_GENOMES];
} genome_prefixes;

genome_prefixes find_genome_prefixes(const names *list);

/* The same names, without `prefix` where they have it. */
LLOT_MUST_USE llot_status strip_prefix(const names *list, const char *prefix, arena *arena,
                                       names *stripped, llot_error *error);

#endif
