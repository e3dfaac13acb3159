#include "report/page.h"

#include <stdlib.h>
#include <string.h>

/* Made from the files in page/ by cmake/embed.cmake. */
extern const unsigned char embedded_page_html[], embedded_page_css[], embedded_common_js[],
    embedded_records_js[], embedded_summary_js[], embedded_map_js[];

#define STYLE_MARK "<!-- style -->"
#define RECORDS_MARK "<!-- records and scripts -->"
#define EXPORTS_MARK "\nexport {"

/* Kept free for the scripts, and for the last record, which says what was left out. */
#define CLOSING_BYTES ((size_t)100000)

static void write_bytes(page *page, const char *bytes, size_t size) {
    output_file_write(page->file, bytes, size);
    page->size += size;
}

static void write_text(page *page, const char *text) {
    write_bytes(page, text, strlen(text));
}

/* Writes page.html from after the mark `from` up to the mark `to`; NULL stands for either end. */
static void write_template(page *page, const char *from, const char *to) {
    const char *html = (const char *)embedded_page_html;
    const char *start = from ? strstr(html, from) + strlen(from) : html;
    write_bytes(page, start, to ? (size_t)(strstr(start, to) - start) : strlen(start));
}

void page_begin(page *page) {
    write_template(page, NULL, STYLE_MARK);
    write_text(page, "<style>\n");
    write_text(page, (const char *)embedded_page_css);
    write_text(page, "</style>");
    write_template(page, STYLE_MARK, RECORDS_MARK);
}

/* In JSON these characters can only stand inside a string, where an escape means the same. Without
 * them no name can end the element or open a comment. */
static int write_escaped(const char *bytes, size_t size, void *context) {
    size_t plain = 0;
    for (size_t at = 0; at < size; at++) {
        if (bytes[at] != '<' && bytes[at] != '>' && bytes[at] != '&')
            continue;
        write_bytes(context, bytes + plain, at - plain);
        write_text(context, bytes[at] == '<'   ? "\\u003c"
                            : bytes[at] == '>' ? "\\u003e"
                                               : "\\u0026");
        plain = at + 1;
    }
    write_bytes(context, bytes + plain, size - plain);
    return 0;
}

size_t page_text_bytes(const char *text) {
    size_t bytes = 3;
    for (; *text; text++)
        bytes += (unsigned char)*text < ' ' || strchr("<>&\"\\", *text) ? 6 : 1;
    return bytes;
}

llot_status page_record(page *page, const char *kind, json_t *value, llot_error *error) {
    SCOPED_JSON(record, value);
    write_text(page, "<script type=\"application/json\" data-kind=\"");
    write_text(page, kind);
    write_text(page, "\">");
    if (!record ||
        json_dump_callback(record, write_escaped, page, JSON_COMPACT | JSON_REAL_PRECISION(10)))
        return FAIL_MEMORY(error);
    write_text(page, "</script>\n");
    return output_file_check(page->file, error);
}

void page_end(page *page) {
    write_text(page, "<script>\n");
    const char *common = (const char *)embedded_common_js;
    write_bytes(page, common, (size_t)(strstr(common, EXPORTS_MARK) - common) + 1);
    write_text(page, (const char *)embedded_records_js);
    write_text(page, (const char *)embedded_summary_js);
    write_text(page, (const char *)embedded_map_js);
    write_text(page, "</script>");
    write_template(page, RECORDS_MARK, NULL);
}

size_t page_room(const page *page) {
    const size_t taken = page->size + CLOSING_BYTES;
    return taken < PAGE_LIMIT ? PAGE_LIMIT - taken : 0;
}

json_t *json_base64(const void *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const unsigned char *in = bytes;
    char *text = malloc(base64_length(size) + 1);
    if (!text)
        return NULL;
    char *out = text;
    for (size_t at = 0; at < size; at += 3) {
        uint32_t group = 0;
        for (size_t k = 0; k < 3; k++)
            group = group << 8 | (at + k < size ? in[at + k] : 0);
        for (size_t k = 0; k < 4; k++)
            *out++ = at + k <= size ? digits[group >> (18 - 6 * k) & 63] : '=';
    }
    json_t *value = json_stringn_nocheck(text, base64_length(size));
    free(text);
    return value;
}
