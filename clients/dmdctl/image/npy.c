/* NumPy's .npy: one picture or a stack, of any real type, in either order. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clients/dmdctl/image/formats.h"
#include "clients/dmdctl/image/pixels.h"
#include "lib/text.h"

#define MOST_AXES 8
#define LONGEST_HEADER 4096

struct axis {
    uint64_t length;
    ptrdiff_t step; /* in bytes */
};

struct array {
    const uint8_t *data;
    struct pixel_format format;
    size_t axis_count;
    struct axis axes[MOST_AXES];
    char shape[128]; /* for messages */
};

/* What follows a key of the header's Python dictionary, or "". */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool read_type(const char *text, struct pixel_format *format, struct error *error)
{
    static const char letters[] = "buif"; /* in the order of enum number_type */
    const char *letter = *text && strchr("<>|=", text[0]) && text[1] ? strchr(letters, text[1]) : NULL;
    size_t size = letter ? strtoul(text + 2, NULL, 10) : 0;
    format->type = letter ? (enum number_type)(letter - letters) : NUMBER_BOOL;
    format->sample_size = size;
    format->big_endian = text[0] == '>' || (text[0] != '<' && NATIVE_BIG_ENDIAN);
    bool usual = size == 1 ? format->type != NUMBER_FLOAT
                           : (size == 2 || size == 4 || size == 8) && format->type != NUMBER_BOOL;
    if (usual || (format->type == NUMBER_FLOAT && size == sizeof(long double) &&
                  format->big_endian == NATIVE_BIG_ENDIAN))
        return true;
    return fail(error, ERROR_UNSUPPORTED,
                "the array's type, '%.*s', is not brightness; save bools, integers or real floats",
                (int)MIN(strcspn(text, "'\""), 16), text);
}

static bool read_shape(const char *text, struct array *array, struct error *error)
{
    if (*text != '(')
        return fail_damaged(error, "its header has no shape");
    for (text++; *(text += strspn(text, " ,L")) != ')';) {
        if (!isdigit((unsigned char)*text) || array->axis_count == MOST_AXES)
            return fail_damaged(error, "its shape makes no sense");
        char *end, length[24];
        array->axes[array->axis_count].length = strtoull(text, &end, 10);
        snprintf(length, sizeof length, "%" PRIu64, array->axes[array->axis_count++].length);
        text_list_add(array->shape, sizeof array->shape, length);
        text = end;
    }
    return true;
}

static bool lay_out(struct array *array, bool fortran_order, size_t available, struct error *error)
{
    for (size_t i = 0; i < array->axis_count; i++)
        if (array->axes[i].length == 0)
            return fail(error, ERROR_INVALID, "an array of shape (%s) is empty; save one with pictures in it",
                        array->shape);
    uint64_t bytes = array->format.sample_size;
    for (size_t i = 0; i < array->axis_count; i++) {
        struct axis *axis = &array->axes[fortran_order ? i : array->axis_count - 1 - i];
        axis->step = (ptrdiff_t)bytes;

        if (__builtin_mul_overflow(bytes, axis->length, &bytes) || bytes > available)
            return fail(error, ERROR_INVALID,
                        "the file is truncated: it is too short for its shape, (%s); copy or save it again",
                        array->shape);
    }
    /* Several calls of numpy.save on one open file leave this. */
    return bytes == available ||
           fail(error, ERROR_INVALID,
                "more data follows the array; save one array a file, with numpy.stack for several pictures");
}

static bool read_header(const uint8_t *data, size_t size, struct array *array, struct error *error)
{
    if (size < 12)
        return fail_truncated(error);
    bool first_version = data[6] == 1;
    size_t start = first_version ? 10 : 12;
    size_t length =
        data[8] | data[9] << 8 | (first_version ? 0 : (size_t)data[10] << 16 | (size_t)data[11] << 24);
    if (length > size - start)
        return fail_truncated(error);
    char header[LONGEST_HEADER] = "";
    memcpy(header, data + start, MIN(length, sizeof header - 1));
    array->data = data + start + length;
    return read_type(value_of(header, "descr"), &array->format, error) &&
           read_shape(value_of(header, "shape"), array, error) &&
           lay_out(array, *value_of(header, "fortran_order") == 'T', size - start - length, error);
}

/* Leaves the axes as pictures, rows and columns, or else as rows and columns. */
static bool interpret_axes(struct array *array, const struct image_sink *sink, struct error *error)
{
    uint64_t flat_length = (uint64_t)sink->flat_columns * sink->flat_rows;
    size_t count = array->axis_count;
    struct axis last = count ? array->axes[count - 1] : (struct axis){0};
    if (count >= 3 && (last.length == 1 || last.length == 3 || last.length == 4)) {
        array->format.colour = last.length >= 3;
        array->format.alpha = last.length == 4;
        array->format.channel_step = last.step;
        array->axis_count--;
    } else if ((count == 1 || count == 2) && last.length == flat_length) {
        array->axes[count - 1] = (struct axis){sink->flat_rows, last.step * sink->flat_columns};
        array->axes[array->axis_count++] = (struct axis){sink->flat_columns, last.step};
    }
    if (array->axis_count == 2 || array->axis_count == 3)
        return true;
    return fail(error, ERROR_INVALID,
                "an array of shape (%s) is not pictures; give it the shape (%u, %u), or (N, %u, %u) for a "
                "stack, or %" PRIu64 " values if it is flat",
                array->shape, sink->flat_rows, sink->flat_columns, sink->flat_rows, sink->flat_columns,
                flat_length);
}

static bool read_picture(struct array *array, const uint8_t *first, struct image_sink *sink,
                         struct error *error)
{
    struct axis rows = array->axes[array->axis_count - 2], columns = array->axes[array->axis_count - 1];
    struct image image;
    if (!image_begin(sink, &image, columns.length, rows.length, pixel_kind(&array->format), error))
        return fail_in(error, "an array of shape (%s), read as (%srows, columns)", array->shape,
                       array->axis_count == 3 ? "pictures, " : "");
    array->format.pixel_step = columns.step;
    bool whole = true;
    for (size_t y = 0; whole && y < image.rows; y++)
        whole = pixels_read(&array->format, first + (ptrdiff_t)y * rows.step, image.columns, &image,
                            y * image.columns, error);
    return image_finish(sink, &image, whole, error);
}

bool decode_npy(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error)
{
    struct array array = {0};
    if (!read_header(data, size, &array, error) || !interpret_axes(&array, sink, error))
        return false;
    struct axis pictures = array.axis_count == 3 ? array.axes[0] : (struct axis){1, 0};
    for (uint64_t i = 0; i < pictures.length; i++)
        if (!read_picture(&array, array.data + (ptrdiff_t)i * pictures.step, sink, error))
            return false;
    return true;
}
