#include "formats/text/fields.h"

#include "base/numbers.h"
#include "formats/files/encoding.h"
#include "formats/text/formula.h"

#include <string.h>

/* How far a closing quote is sought past the end of a line: the longest name, with every byte
 * escaped. */
#define QUOTE_REACH (2 * MAX_NAME_LENGTH + 2)

static bool is_blank(char letter, char delimiter) {
    return letter == ' ' || (letter == '\t' && delimiter != '\t');
}

static bool separates(char letter, char delimiter) {
    return letter == delimiter || (delimiter == ' ' && letter == '\t');
}

static bool ends_field(const char *at, char delimiter) {
    while (delimiter != ' ' && is_blank(*at, delimiter))
        at++;
    return *at == '\n' || separates(*at, delimiter);
}

/* The first quote from `at` on that `quoting` does not escape, or else `limit`. */
static const char *unescaped_quote(const char *at, const char *limit, quoting quoting) {
    const char escape = quoting == QUOTES_DOUBLED ? '"' : '\\';
    for (; at < limit; at++) {
        if (*at == escape && at[1] == '"')
            at++;
        else if (*at == '"')
            return at;
    }
    return limit;
}

/* How the field at the quote `open` is quoted; `*close` is its closing quote, or where the search
 * gave up. CSV doubles inner quotes, R's write.table puts a backslash before them, and a field
 * such as `"big" cell` is not quoted at all. */
static quoting find_closing(const char *open, const char *end, char delimiter, const char **close) {
    const char *limit = open + smaller((size_t)(end - open), QUOTE_REACH);
    *close = unescaped_quote(open + 1, limit, QUOTES_DOUBLED);
    if (*close == limit && limit < end && !memchr(open, '\n', QUOTE_REACH)) {
        limit = memchr(limit, '\n', (size_t)(end - limit));
        *close = unescaped_quote(open + 1, limit, QUOTES_DOUBLED);
    }
    const bool closes = *close < limit && ends_field(*close + 1, delimiter);
    const bool one_line = !memchr(open, '\n', (size_t)(*close - open));
    if (closes && one_line)
        return QUOTES_DOUBLED;
    const char *escaped = unescaped_quote(open + 1, limit, QUOTES_ESCAPED);
    if (escaped < limit && ends_field(escaped + 1, delimiter) &&
        !memchr(open, '\n', (size_t)(escaped - open))) {
        *close = escaped;
        return QUOTES_ESCAPED;
    }
    if (closes)
        return QUOTES_DOUBLED;
    return *close < limit && one_line ? UNQUOTED : QUOTE_UNCLOSED;
}

static bool starts_field(const char *at, const char *start, char delimiter) {
    while (delimiter != ' ' && at > start && is_blank(at[-1], delimiter))
        at--;
    return at == start || separates(at[-1], delimiter);
}

const char *record_end(const char *start, const char *end, bool ended, char delimiter) {
    const char *newline = memchr(start, '\n', (size_t)(end - start));
    for (const char *at = start; (at = memchr(at, '"', (size_t)(newline - at))); at++) {
        if (!starts_field(at, start, delimiter))
            continue;
        const char *close;
        const quoting quoting = find_closing(at, end, delimiter, &close);
        if (quoting == QUOTE_UNCLOSED)
            return close == end && !ended ? NULL : newline;
        if (quoting != UNQUOTED)
            at = close;
        if (at > newline)
            newline = memchr(at, '\n', (size_t)(end - at));
    }
    return newline;
}

bool next_field(field_cursor *cursor, field *field) {
    const char delimiter = cursor->delimiter, *const end = cursor->end, *at = cursor->at;
    while (at < end && is_blank(*at, delimiter))
        at++;
    if (at > end || (at == end && delimiter == ' '))
        return false;
    const char *close = at;
    *field = (struct field){.text = at};
    if (*at == '"')
        field->quoting = find_closing(at, end + 1, delimiter, &close);
    const bool quoted = field->quoting == QUOTES_DOUBLED || field->quoting == QUOTES_ESCAPED;
    for (at = quoted ? close : at; at < end && !separates(*at, delimiter);)
        at++;
    cursor->at = at + 1;
    while (at > field->text && is_blank(at[-1], delimiter))
        at--;
    field->text += quoted;
    field->length = (size_t)((quoted ? close : at) - field->text);
    return true;
}

/* The size of the space that starts `text`, or with `last` that ends it; else 0. Besides the plain
 * one: no-break, narrow, thin and zero-width spaces, a stray byte-order mark and DOS's end mark. */
static size_t space_size(const char *text, size_t length, bool last) {
    static const char spaces[][4] = {
        " ", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x8b", "\xef\xbb\xbf", "\x1a"};
    if (length == 0 || (signed char)text[last ? length - 1 : 0] > ' ')
        return 0;
    for (size_t i = 0; i < COUNT_OF(spaces); i++) {
        const size_t size = strlen(spaces[i]);
        if (size <= length && memcmp(text + (last ? length - size : 0), spaces[i], size) == 0)
            return size;
    }
    return 0;
}

static size_t unescape(char *text, size_t length, char escape) {
    size_t kept = 0;
    for (size_t at = 0; at < length; at++) {
        at += text[at] == escape && at + 1 < length && text[at + 1] == '"';
        text[kept++] = text[at];
    }
    return kept;
}

bool field_decode(const field *field, field_text *decoded) {
    char *text = decoded->text;
    text[0] = '\0';
    decoded->length = 0;
    decoded->was_latin1 = false;
    if (field->length > MAX_NAME_LENGTH || field->quoting == QUOTE_UNCLOSED)
        return false;
    size_t length = field->length, skipped = 0;
    decoded->was_latin1 = !text_is_utf8(field->text, length);
    if (decoded->was_latin1)
        length = latin1_to_utf8(field->text, length, text);
    else
        memcpy(text, field->text, length);
    if (field->quoting != UNQUOTED)
        length = unescape(text, length, field->quoting == QUOTES_DOUBLED ? '"' : '\\');
    for (size_t size; field->quoting == UNQUOTED && (size = space_size(text, length, true));)
        length -= size;
    for (size_t size; field->quoting == UNQUOTED &&
                      (size = space_size(text + skipped, length - skipped, false));)
        skipped += size;
    if (skipped < length && text[skipped] == '\'')
        skipped += looks_like_formula(text + skipped, length - skipped);
    decoded->length = length - skipped;
    if (skipped > 0)
        memmove(text, text + skipped, decoded->length);
    text[decoded->length] = '\0';
    return decoded->length <= MAX_NAME_LENGTH;
}

static size_t leading_digits(const char *text, const char *end) {
    size_t count = 0;
    while (text + count < end && is_digit(text[count]))
        count++;
    return count;
}

static size_t group_mark_size(const char *at, const char *end, char mark) {
    if (at < end && (*at == '\'' || *at == (mark == '.' ? ',' : '.')))
        return 1;
    return space_size(at, (size_t)(end - at), false);
}

bool parse_grouped(const char *text, size_t length, char mark, double *value) {
    for (; length > 0 && *text == ' '; length--) /* Quotes may hold padding. */
        text++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    if (decimal_parse(text, length, mark, value))
        return true;
    char plain[2 * DECIMAL_SIZE];
    const char *const end = text + length, *at = text + (length > 0 && *text == '-');
    const size_t first = leading_digits(at, end);
    if (length > sizeof plain || first < 1 || first > 3 || *at == '0')
        return false;
    at += first;
    size_t kept = (size_t)(at - text);
    memcpy(plain, text, kept);
    for (size_t size; (size = group_mark_size(at, end, mark)); at += size + 3, kept += 3) {
        if (leading_digits(at + size, end) != 3)
            return false;
        memcpy(plain + kept, at + size, 3);
    }
    memcpy(plain + kept, at, (size_t)(end - at));
    return (at == end || *at == mark) &&
           decimal_parse(plain, kept + (size_t)(end - at), mark, value);
}
