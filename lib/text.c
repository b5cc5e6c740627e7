#include "lib/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* The length of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t printable_length(const unsigned char *text)
{
    static const uint32_t least[] = {0, 0, 0xA0, 0x800, 0x10000};
    if (text[0] < 0x80)
        return text[0] >= 0x20 && text[0] != 0x7F;
    if (text[0] < 0xC2 || text[0] > 0xF4)
        return 0;
    size_t length = 2 + (text[0] >= 0xE0) + (text[0] >= 0xF0);
    uint32_t point = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (text[i] & 0x3F);
    }
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    bool line_break = point == 0x2028 || point == 0x2029;
    return point < least[length] || point > 0x10FFFF || surrogate || line_break ? 0 : length;
}

void text_copy_clean(char *copy, size_t size, const char *text)
{
    size_t used = 0;
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        size_t taken = MAX(length, 1);
        if (used + taken >= size)
            break;
        memcpy(copy + used, length ? text : "?", taken);
        used += taken;
        text += taken;
    }
    copy[used] = '\0';
}

bool text_check_name(const char *what, const char *name, struct error *error)
{
    size_t length = strlen(name);
    if (length == 0 || length >= NAME_SIZE)
        return fail(error, ERROR_INVALID, "the name of %s has %zu bytes; give it 1 to %d", what, length,
                    NAME_SIZE - 1);
    char clean[NAME_SIZE];
    text_copy_clean(clean, sizeof clean, name);
    if (strcmp(clean, name) != 0)
        return fail(error, ERROR_INVALID,
                    "the name '%s' has control characters or is not UTF-8; use printable text", clean);
    if (name[0] == ' ' || name[length - 1] == ' ')
        return fail(error, ERROR_INVALID, "the name '%s' begins or ends with a space; remove it", name);
    return true;
}

/* Levenshtein's distance, ignoring case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t row[NAME_SIZE + 1];
    size_t length = strnlen(b, NAME_SIZE);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; a[i] && i < NAME_SIZE; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replace = diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j - 1]));
            size_t insert = MIN(row[j], row[j - 1]) + 1;
            diagonal = row[j];
            row[j] = MIN(replace, insert);
        }
    }
    return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t distance = edit_distance(suggestion->word, candidate);
    bool close = distance <= MAX(2, strlen(candidate) / 2);
    if (close && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

void text_list_add(char *list, size_t size, const char *item)
{
    size_t used = strlen(list);
    snprintf(list + used, size - used, "%s%s", used ? ", " : "", item);
}
