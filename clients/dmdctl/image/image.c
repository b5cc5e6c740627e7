#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "clients/dmdctl/image/formats.h"
#include "lib/units.h"

struct format {
    const char *magic;
    size_t magic_size;
    __typeof__(image_decode) *decode; /* NULL for a format that we can only name */
    const char *name;
};

#define MAGIC(text) text, sizeof(text) - 1

static const struct format formats[] = {
    {MAGIC("BM"), .decode = decode_bmp},        {MAGIC("\x89PNG"), .decode = decode_png},
    {MAGIC("II*\0"), .decode = decode_tiff},    {MAGIC("MM\0*"), .decode = decode_tiff},
    {MAGIC("II+\0"), .decode = decode_tiff},    {MAGIC("MM\0+"), .decode = decode_tiff},
    {MAGIC("\x93NUMPY"), .decode = decode_npy}, {MAGIC("P1"), .decode = decode_pnm},
    {MAGIC("P2"), .decode = decode_pnm},        {MAGIC("P3"), .decode = decode_pnm},
    {MAGIC("P4"), .decode = decode_pnm},        {MAGIC("P5"), .decode = decode_pnm},
    {MAGIC("P6"), .decode = decode_pnm},        {MAGIC("\xFF\xD8\xFF"), .name = "a JPEG"},
    {MAGIC("GIF8"), .name = "a GIF"},           {MAGIC("PK\3\4"), .name = "a zip or .npz archive"},
    {MAGIC("MATLAB"), .name = "a MATLAB file"}, {MAGIC("\x89HDF"), .name = "an HDF5 file"},
};

static const struct format *find_format(const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (size >= formats[i].magic_size && memcmp(data, formats[i].magic, formats[i].magic_size) == 0)
            return &formats[i];
    return NULL;
}

bool image_is_known(const uint8_t *data, size_t size)
{
    const struct format *format = find_format(data, size);
    return format && format->decode;
}

bool image_decode(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error)
{
    const struct format *format = find_format(data, size);
    if (format && format->decode)
        return format->decode(data, size, sink, error);
    const char *what = size == 0 ? "empty" : format ? format->name : "not a picture in a known format";
    return fail(error, ERROR_UNSUPPORTED, "it is %s; give a BMP, PNG, TIFF, PBM, PGM, PPM or .npy file",
                what);
}

bool image_begin(struct image_sink *sink, struct image *image, uint64_t columns, uint64_t rows,
                 enum image_kind kind, struct error *error)
{
    *image = (struct image){(uint32_t)columns, (uint32_t)rows, kind, NULL};
    if (columns == 0 || rows == 0)
        return fail(error, ERROR_INVALID,
                    "the picture is %" PRIu64 " x %" PRIu64 ", which is empty; export it again", columns,
                    rows);
    if (columns > IMAGE_MAX_BYTES / image_sample_size(kind) / rows)
        return fail(error, ERROR_LIMIT,
                    "the picture is %" PRIu64 " x %" PRIu64
                    ", which is too large: the limit is %s once decoded; scale it down",
                    columns, rows, format_size(IMAGE_MAX_BYTES).text);
    if (!sink->expect(sink, image->columns, image->rows, error))
        return false;
    image->samples = calloc(columns * rows, image_sample_size(kind));
    return image->samples || fail_no_memory(error);
}

bool image_finish(struct image_sink *sink, struct image *image, bool whole, struct error *error)
{
    bool taken = whole && sink->take(sink, image, error);
    free(image->samples);
    image->samples = NULL;
    return taken;
}

bool image_turn(const struct image *image, struct orientation orientation, struct image *turned,
                struct error *error)
{
    size_t size = image_sample_size(image->kind);
    size_t columns = orientation.transpose ? image->rows : image->columns;
    size_t rows = orientation.transpose ? image->columns : image->rows;
    uint8_t *out = malloc(columns * rows * size);
    *turned = (struct image){(uint32_t)columns, (uint32_t)rows, image->kind, out};
    if (!out)
        return fail_no_memory(error);
    const uint8_t *in = image->samples;
    for (size_t y = 0; y < rows; y++)
        for (size_t x = 0; x < columns; x++, out += size) {
            size_t across = orientation.flip_x ? columns - 1 - x : x,
                   down = orientation.flip_y ? rows - 1 - y : y;
            size_t index = orientation.transpose ? across * rows + down : down * columns + across;
            if (size == 1)
                *out = in[index];
            else
                memcpy(out, in + index * size, size);
        }
    return true;
}
