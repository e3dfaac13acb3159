#include "import/genes/spellings.h"

#include "base/numbers.h"
#include "formats/gene_ids.h"
#include "formats/text/decimal.h"
#include "formats/text/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define DIGITS "0123456789"
#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define SMALL_LETTERS "abcdefghijklmnopqrstuvwxyz"

/* The length of a name that is just an id, without its version; 0 for any other name. */
static size_t stable_id_length(const char *name) {
    const gene_name_parts parts = gene_name_split(name);
    return parts.symbol_length == 0 && parts.id == name ? parts.id_length : 0;
}

static void drop_version(const char *name, respelled *result) {
    const size_t id = stable_id_length(name);
    result->length = smaller(id ? id : strlen(name), MAX_NAME_LENGTH);
    memcpy(result->text, name, result->length);
    result->text[result->length] = '\0';
}

void respell_gene(const char *name, respelled *result) {
    if (stable_id_length(name))
        drop_version(name, result);
    else
        respell(name, result);
}

/* Both files, and which of the second's genes have a partner. */
typedef struct matching {
    const gene_keys *files;
    const names *lists[2]; /* Of all their names. */
    uint32_t *partner;
    bool *taken;
    size_t pairs;
} matching;

static size_t gene_at(const synonyms *list, size_t entry) {
    return list->genes ? list->genes[entry] : entry;
}

/* Whether the genes of an entry in each file's names both lack a partner. */
static bool are_free(const matching *matching, size_t first, size_t second) {
    return matching->partner[gene_at(&matching->files[0].names, first)] == UNMATCHED &&
           !matching->taken[gene_at(&matching->files[1].names, second)];
}

/* Pairs the genes of two such entries. `how` lists them if their own names differ. */
static void pair(matching *matching, size_t first, size_t second, examples *how) {
    first = gene_at(&matching->files[0].names, first);
    second = gene_at(&matching->files[1].names, second);
    matching->partner[first] = (uint32_t)second;
    matching->taken[second] = true;
    matching->pairs++;
    if (strcmp(name_at(matching->lists[0], first), name_at(matching->lists[1], second)) != 0)
        examples_add(how, name_at(matching->lists[0], first), 3);
}

static llot_status match_ids(matching *matching, budget *budget, examples *matched,
                             llot_error *error) {
    const synonyms *first = &matching->files[0].ids, *second = &matching->files[1].ids;
    if (first->texts.count == 0 || second->texts.count == 0)
        return LLOT_OK;
    SCOPED_ARENA(scratch, budget);
    name_index index;
    TRY(name_index_build(&index, &scratch, &second->texts, false, error));
    for (size_t i = 0; i < first->texts.count; i++) {
        const size_t found = name_index_find(&index, name_at(&first->texts, i), NULL);
        if (found != NOT_FOUND && are_free(matching, first->genes[i], second->genes[found]))
            pair(matching, first->genes[i], second->genes[found], matched);
    }
    return LLOT_OK;
}

/* Own names go first, so that one gene's synonym cannot take another's partner. */
static llot_status match_exactly(matching *matching, budget *budget, examples *matched,
                                 llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    name_index index;
    TRY(name_index_build(&index, &scratch, matching->lists[1], false, error));
    for (size_t round = 0; round < 2; round++) {
        const size_t ends[2] = {round ? matching->lists[0]->count : matching->files[0].count,
                                round ? matching->lists[1]->count : matching->files[1].count};
        for (size_t i = 0; i < ends[0]; i++) {
            if (matching->partner[gene_at(&matching->files[0].names, i)] != UNMATCHED)
                continue;
            const size_t found = name_index_find(&index, name_at(matching->lists[0], i), NULL);
            if (found < ends[1] && are_free(matching, i, found))
                pair(matching, i, found, matched);
        }
    }
    return LLOT_OK;
}

/* Pairs genes whose names are the same once simplified, whatever their case. */
static llot_status match_simplified(matching *matching, budget *budget,
                                    void (*simplify)(const char *, respelled *), examples *matched,
                                    examples *unsure, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    names simple[2] = {{0}, {0}};
    name_index indices[2];
    for (size_t which = 0; which < 2; which++) {
        for (size_t i = 0; i < matching->lists[which]->count; i++) {
            respelled name;
            simplify(name_at(matching->lists[which], i), &name);
            TRY(names_add(&simple[which], &scratch, name.text, name.length, error));
        }
        TRY(name_index_build(&indices[which], &scratch, &simple[which], true, error));
    }
    for (size_t gene = 0; gene < simple[0].count; gene++) {
        if (matching->partner[gene_at(&matching->files[0].names, gene)] != UNMATCHED)
            continue;
        bool repeated[2];
        (void)name_index_find(&indices[0], name_at(&simple[0], gene), &repeated[0]);
        const size_t found = name_index_find(&indices[1], name_at(&simple[0], gene), &repeated[1]);
        if (found == NOT_FOUND || !are_free(matching, gene, found))
            continue;
        if (!repeated[0] && !repeated[1])
            pair(matching, gene, found, matched);
        else if (unsure)
            examples_add(unsure, name_at(matching->lists[0], gene), 5);
    }
    return LLOT_OK;
}

typedef struct date {
    unsigned month, day; /* Both 0 for a name that is no date. */
} date;

static unsigned month_at(const char *text) {
    static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    for (size_t month = 0; month < 12; month++)
        if (strncasecmp(text, months + 3 * month, 3) == 0 && (text[3] == '\0' || text[3] == '.'))
            return (unsigned)month + 1;
    return 0;
}

/* 7-Sep, with or without a year; Sep-07; and 2021-09-07. R may have respelled each since. */
static date date_in(const char *name) {
    respelled simple;
    respell(name, &simple);
    const char *text = simple.text;
    const size_t digits = strspn(text, DIGITS);
    const unsigned long first = strtoul(text, NULL, 10);
    date found = {0};
    if (digits >= 1 && digits <= 2 && text[digits] == '.')
        found = (date){month_at(text + digits + 1), (unsigned)first};
    else if (digits == 0 && simple.length > 4 && simple.length <= 6 &&
             !text[4 + strspn(text + 4, DIGITS)])
        found = (date){month_at(text), (unsigned)strtoul(text + 4, NULL, 10)};
    else if (digits == 4 && first >= 1990 && first < 2100 && simple.length >= 10 &&
             text[4] == '.' && text[7] == '.')
        found =
            (date){(unsigned)strtoul(text + 5, NULL, 10), (unsigned)strtoul(text + 8, NULL, 10)};
    return found.month >= 1 && found.month <= 12 && found.day >= 1 && found.day <= 31 ? found
                                                                                      : (date){0};
}

/* The one gene of `others` that a spreadsheet would turn into this date, under its old symbol or
 * its new one. MARC1 and MARCH1 both become 1 March, and so on for 2, so those stay unknown. */
static size_t gene_of_date(date date, const name_index *others) {
    static const struct {
        unsigned month;
        const char *stem;
    } families[] = {{9, "SEPT"},   {9, "SEPTIN"}, {9, "SEP"},   {3, "MARCH"},
                    {3, "MARCHF"}, {12, "DEC"},   {12, "DELEC"}};
    size_t found = NOT_FOUND, count = 0;
    for (size_t i = 0; i < COUNT_OF(families) && !(date.month == 3 && date.day <= 2); i++) {
        char symbol[16];
        bool repeated;
        (void)snprintf(symbol, sizeof symbol, "%s%u", families[i].stem, date.day);
        const size_t gene = name_index_find(others, symbol, &repeated);
        if (families[i].month != date.month || gene == NOT_FOUND)
            continue;
        found = gene;
        count += 1 + (size_t)repeated;
    }
    return count == 1 ? found : NOT_FOUND;
}

static llot_status match_dates(matching *matching, size_t which, budget *budget, examples *matched,
                               llot_error *error) {
    const names *list = matching->lists[which];
    SCOPED_ARENA(scratch, budget);
    name_index others;
    TRY(name_index_build(&others, &scratch, matching->lists[1 - which], true, error));
    uint32_t times[13][32] = {{0}}, genes[13][32];
    for (size_t gene = 0; gene < list->count; gene++) {
        const date date = date_in(name_at(list, gene));
        times[date.month][date.day]++;
        genes[date.month][date.day] = (uint32_t)gene;
    }
    for (unsigned month = 1; month <= 12; month++)
        for (unsigned day = 1; day <= 31; day++) {
            const size_t other =
                times[month][day] == 1 ? gene_of_date((date){month, day}, &others) : NOT_FOUND;
            if (other == NOT_FOUND)
                continue;
            const size_t first = which == 0 ? genes[month][day] : other;
            const size_t second = which == 0 ? other : genes[month][day];
            if (are_free(matching, first, second))
                pair(matching, first, second, matched);
        }
    return LLOT_OK;
}

llot_status spellings_match(budget *budget, const gene_keys files[2], gene_match *match,
                            spelling_report *report, llot_error *error) {
    SCOPED_ARENA(scratch, budget);
    matching matching = {.files = files,
                         .lists = {&files[0].names.texts, &files[1].names.texts},
                         .partner = match->partner,
                         .taken = NEW(&scratch, bool, files[1].count)};
    TRY(arena_check(&scratch, error));
    *report = (spelling_report){0};
    for (size_t gene = 0; gene < files[0].count; gene++)
        match->partner[gene] = UNMATCHED;
    TRY(match_ids(&matching, budget, &report->by_id, error));
    report->shared_ids = matching.pairs;
    TRY(match_exactly(&matching, budget, &report->by_synonym, error));
    match->exact = matching.pairs;
    match->loose = 0;
    if (match->exact == smaller(files[0].count, files[1].count))
        return LLOT_OK;
    TRY(match_simplified(&matching, budget, drop_version, &report->loose, NULL, error));
    TRY(match_simplified(&matching, budget, respell_gene, &report->respelled, &report->unsure,
                         error));
    for (size_t which = 0; which < 2; which++)
        TRY(match_dates(&matching, which, budget, &report->dates, error));
    match->loose = matching.pairs - match->exact;
    return LLOT_OK;
}

/* 9/7/2021; 2.31E+19, once RIKEN's 2310009E13; and 44446, the day's number. */
static bool is_spreadsheet_number(const char *name, bool numbers_are_rare) {
    const size_t digits = strspn(name, DIGITS);
    if (digits == 5 && !name[digits])
        return numbers_are_rare && (*name == '3' || *name == '4');
    return digits > 0 && ((digits <= 2 && name[digits] == '/' && !name[strspn(name, DIGITS "/")]) ||
                          (strstr(name, "E+") && !name[strspn(name, DIGITS ".,E+")]));
}

examples spreadsheet_names(const names *list, const bool *matched) {
    size_t numbers = 0;
    for (size_t i = 0; i < list->count; i++)
        numbers += !name_at(list, i)[strspn(name_at(list, i), DIGITS)];
    examples found = {0};
    for (size_t i = 0; i < list->count; i++) {
        const char *name = name_at(list, i);
        if (!matched[i] &&
            (date_in(name).month > 0 || is_spreadsheet_number(name, 4 * numbers < list->count)))
            examples_add(&found, name, 30);
    }
    return found;
}

/* Cell Ranger pads the shorter genomes' names with underscores, which Seurat turns into hyphens and
 * R into dots. Those two also occur in genes, so they count only after a well-known genome. */
static size_t prefix_length(const char *name) {
    static const char *const known[] = {"GRC", "hg", "mm", "rn", "Rnor", "dm", "danRer"};
    size_t length = strspn(name, CAPITALS SMALL_LETTERS DIGITS);
    bool is_known = false;
    for (size_t i = 0; i < COUNT_OF(known); i++)
        is_known |= length > 0 && strncmp(name, known[i], strlen(known[i])) == 0 &&
                    is_digit(name[length - 1]);
    if (!is_known || strchr(name, '_'))
        length = strcspn(name, "_");
    const size_t marks = strspn(name + length, name[length] == '_' ? "_" : "-.");
    const bool fits = length + marks < sizeof(short_text);
    return length > 1 && marks > 0 && name[length + marks] && fits ? length + marks : 0;
}

genome_prefixes find_genome_prefixes(const names *list) {
    genome_prefixes found = {0};
    size_t covered = 0;
    for (size_t i = 0; i < list->count; i++) {
        const char *name = name_at(list, i);
        size_t which = 0;
        while (which < found.count &&
               strncmp(name, found.texts[which].text, strlen(found.texts[which].text)) != 0)
            which++;
        if (which == found.count) {
            const size_t length = prefix_length(name);
            if (length == 0 || found.count == MOST_GENOMES)
                continue;
            memcpy(found.texts[found.count++].text, name, length);
        }
        covered++;
    }
    return 10 * covered >= 9 * list->count ? found : (genome_prefixes){0};
}

llot_status strip_prefix(const names *list, const char *prefix, arena *arena, names *stripped,
                         llot_error *error) {
    const size_t length = strlen(prefix);
    *stripped = (names){0};
    for (size_t i = 0; i < list->count; i++) {
        const char *name = name_at(list, i);
        name += strncmp(name, prefix, length) == 0 && name[length] ? length : 0;
        TRY(names_add(stripped, arena, name, strlen(name), error));
    }
    return LLOT_OK;
}
