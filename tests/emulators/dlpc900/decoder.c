/* The image format, read as strictly as TI's own encoder allows. */
#include <string.h>

#include "tests/emulators/dlpc900/internal.h"

#define HEADER_SIZE 48

struct decoder {
    const uint8_t *data;
    size_t size, at;
    bool enhanced;
    uint8_t *pixels;
    size_t stride, width, height, x, y;
    const char *fault;
};

static bool demand(struct decoder *decoder, bool truth, const char *otherwise)
{
    if (!truth && !decoder->fault)
        decoder->fault = otherwise;
    return !decoder->fault;
}

static const uint8_t *take(struct decoder *decoder, size_t count)
{
    if (!demand(decoder, count <= decoder->size - decoder->at, "the data ends too soon"))
        return NULL;
    decoder->at += count;
    return decoder->data + decoder->at - count;
}

static size_t take_byte(struct decoder *decoder)
{
    const uint8_t *byte = take(decoder, 1);
    return byte ? *byte : 0;
}

static size_t finish_length(struct decoder *decoder, size_t first)
{
    if (!decoder->enhanced || first < 128)
        return first;
    size_t length = first - 128 + 128 * take_byte(decoder);
    demand(decoder, length >= 128, "a short length takes two bytes");
    return length;
}

/* `step` is 0 to repeat one pixel. */
static void emit(struct decoder *decoder, const uint8_t *source, size_t step, size_t count)
{
    if (!demand(decoder, count > 0 && decoder->x + count <= decoder->width,
                "a run is empty, or crosses a row's end"))
        return;
    uint8_t *out = decoder->pixels + decoder->y * decoder->stride + 3 * decoder->x;
    if (step)
        memcpy(out, source, 3 * count);
    for (size_t i = 0; !step && i < count; i++)
        memcpy(out + 3 * i, source, 3);
    decoder->x += count;
}

static void skip_padding(struct decoder *decoder, size_t multiple)
{
    while (!decoder->fault && decoder->at % multiple)
        demand(decoder, take_byte(decoder) == 0, "padding is not zero");
}

static void decode_code(struct decoder *decoder)
{
    size_t first = take_byte(decoder), second = first ? 0 : take_byte(decoder);
    if (first) {
        size_t count = finish_length(decoder, first);
        emit(decoder, take(decoder, 3), 0, count);
    } else if (second >= 2) {
        size_t count = finish_length(decoder, second);
        emit(decoder, take(decoder, 3 * count), 3, count);
    } else if (second == 1) {
        size_t count = finish_length(decoder, take_byte(decoder));
        if (demand(decoder, decoder->enhanced && decoder->y > 0,
                   "a copy has no row above it, or is in plain RLE"))
            emit(decoder, decoder->pixels + (decoder->y - 1) * decoder->stride + 3 * decoder->x, 3, count);
    } else {
        demand(decoder, decoder->enhanced && decoder->x == 0, "a line ends before its last pixel");
    }
}

static void decode_row(struct decoder *decoder, int compression)
{
    bool last = decoder->y + 1 == decoder->height;
    if (compression == 0) {
        emit(decoder, take(decoder, 3 * decoder->width), 3, decoder->width);
        skip_padding(decoder, 16);
        return;
    }
    while (!decoder->fault && decoder->x < decoder->width)
        decode_code(decoder);
    const uint8_t *ending = !decoder->enhanced ? take(decoder, 2) : last ? take(decoder, 3) : NULL;
    if (ending)
        demand(decoder, ending[0] == 0 && ending[1] == last && (!decoder->enhanced || ending[2] == 0),
               "a line or the image lacks its end");
    if (!decoder->enhanced)
        skip_padding(decoder, last ? 16 : 4);
}

static const char *check_header(const uint8_t *header, size_t size, int width, int height)
{
    static const uint8_t zeros[18];
    if (size < HEADER_SIZE || memcmp(header, "\x53\x70\x6C\x64", 4) != 0)
        return "it has no signature";
    if ((int)little_endian(header + 4, 2) != width || (int)little_endian(header + 6, 2) != height)
        return "its width or height is not this controller's";
    if (little_endian(header + 8, 4) != size - HEADER_SIZE)
        return "its header gives the wrong number of bytes";
    if (memcmp(header + 12, "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\1", 13) != 0 || header[25] > 2 ||
        memcmp(header + 26, "\1\0\0\1", 4) != 0 || memcmp(header + 30, zeros, sizeof zeros) != 0)
        return "its header's fixed bytes are wrong";
    return NULL;
}

const char *decode_image(const uint8_t *bytes, size_t size, int width, int height, uint8_t *pixels,
                         size_t stride)
{
    const char *fault = check_header(bytes, size, width, height);
    if (fault)
        return fault;
    struct decoder decoder = {bytes + HEADER_SIZE, size - HEADER_SIZE, .enhanced = bytes[25] == 2,
                              .pixels = pixels,    .stride = stride,   .width = width,
                              .height = height};
    for (; !decoder.fault && decoder.y < decoder.height; decoder.y++) {
        decoder.x = 0;
        decode_row(&decoder, bytes[25]);
    }
    demand(&decoder, decoder.at == decoder.size, "data follows the end of the image");
    return decoder.fault;
}
