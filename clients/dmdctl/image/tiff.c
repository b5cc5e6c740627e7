/* TIFF, through libtiff: every page, in strips or tiles, with the samples as the file has them. */
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>

#include "clients/dmdctl/image/formats.h"
#include "clients/dmdctl/image/pixels.h"
#include "clients/dmdctl/image/tiff_memory.h"

/* A block is a strip or a tile. */
struct page {
    TIFF *tiff;
    uint32_t columns, rows, block_columns, block_rows;
    uint16_t bits, channels, photometric;
    size_t planes; /* 1 unless each channel has blocks of its own */
    size_t block_bytes, block_row_bytes;
    struct pixel_format format;
    bool by_table; /* a palette, or grey of under 8 bits */
    uint8_t table[256];
};

static uint16_t short_field(TIFF *tiff, uint32_t tag, uint16_t fallback)
{
    TIFFGetField(tiff, tag, &fallback);
    return fallback;
}

static uint32_t long_field(TIFF *tiff, uint32_t tag, uint32_t fallback)
{
    TIFFGetField(tiff, tag, &fallback);
    return fallback;
}

static bool make_table(struct page *page, struct error *error)
{
    unsigned count = 1U << page->bits, highest = 0;
    uint16_t *red, *green, *blue;
    page->by_table = true;
    if (page->photometric != PHOTOMETRIC_PALETTE) {
        for (unsigned i = 0; i < count; i++)
            page->table[i] = (uint8_t)((page->format.white_is_zero ? count - 1 - i : i) * 255 / (count - 1));
        return true;
    }
    if (!TIFFGetField(page->tiff, TIFFTAG_COLORMAP, &red, &green, &blue))
        return fail_damaged(error, "its palette is missing");
    for (unsigned i = 0; i < count; i++)
        highest |= red[i] | green[i] | blue[i];
    unsigned shift = highest > UINT8_MAX ? 8 : 0; /* some writers put 8-bit colours in the 16-bit table */
    for (unsigned i = 0; i < count; i++)
        page->table[i] = luma_of_bytes(red[i] >> shift, green[i] >> shift, blue[i] >> shift);
    return true;
}

/* Alpha that is already multiplied in is over black as it stands. */
static bool read_channels(struct page *page, struct error *error)
{
    uint16_t extra_count = 0, *extras = NULL;
    TIFFGetField(page->tiff, TIFFTAG_EXTRASAMPLES, &extra_count, &extras);
    page->format.colour = page->photometric == PHOTOMETRIC_RGB;
    page->format.white_is_zero = page->photometric == PHOTOMETRIC_MINISWHITE;
    int colours = page->format.colour ? 3 : 1;
    page->format.alpha = page->channels > colours && extra_count > 0 && extras[0] == EXTRASAMPLE_UNASSALPHA;
    bool unexplained =
        colours == 1 && page->channels == 2 && (extra_count == 0 || extras[0] == EXTRASAMPLE_UNSPECIFIED);
    if (page->photometric > PHOTOMETRIC_PALETTE)
        return fail_unsupported(error, "a TIFF in colour space %u, which is not grey, RGB or a palette,",
                                page->photometric);
    if (page->channels < colours || page->channels > colours + 1 || unexplained)
        return fail(
            error, ERROR_UNSUPPORTED,
            "a TIFF with %u channels in each pixel cannot be read; save each picture as a page of its own",
            page->channels);
    return true;
}

static bool read_format(struct page *page, struct error *error)
{
    uint16_t type = short_field(page->tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT), bits = page->bits;
    struct pixel_format *format = &page->format;
    format->type = type == SAMPLEFORMAT_IEEEFP ? NUMBER_FLOAT
                   : type == SAMPLEFORMAT_INT  ? NUMBER_SIGNED
                                               : NUMBER_UNSIGNED;
    format->sample_size = (bits + 7U) / 8;
    format->big_endian = NATIVE_BIG_ENDIAN;
    bool usual = __builtin_popcount(bits) == 1 && bits <= 64 && type <= SAMPLEFORMAT_VOID &&
                 (format->type != NUMBER_FLOAT || bits >= 16);
    bool by_table = bits < 8 || page->photometric == PHOTOMETRIC_PALETTE;
    if (!usual || (by_table && (bits > 8 || page->channels > 1)))
        return fail_unsupported(error, "a TIFF with %u channels of %u bits in sample format %u",
                                page->channels, bits, type);
    if (by_table)
        format->type = NUMBER_UNSIGNED;
    return !by_table || make_table(page, error);
}

static bool read_blocking(struct page *page, struct error *error)
{
    TIFF *tiff = page->tiff;
    bool tiled = TIFFIsTiled(tiff);
    page->block_columns = tiled ? long_field(tiff, TIFFTAG_TILEWIDTH, 0) : page->columns;
    page->block_rows = tiled ? long_field(tiff, TIFFTAG_TILELENGTH, 0)
                             : MIN(long_field(tiff, TIFFTAG_ROWSPERSTRIP, page->rows), page->rows);
    page->planes = short_field(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE
                       ? page->channels
                       : 1;
    page->block_row_bytes =
        ((size_t)page->block_columns * page->bits * (page->channels / page->planes) + 7) / 8;
    if (page->block_columns == 0 || page->block_rows == 0 ||
        page->block_row_bytes > IMAGE_MAX_BYTES / page->planes / page->block_rows)
        return fail_unsupported(error, "a TIFF in blocks of %u x %u", page->block_columns, page->block_rows);
    page->block_bytes = page->block_row_bytes * page->block_rows;
    page->format.pixel_step = (ptrdiff_t)(page->format.sample_size * (page->channels / page->planes));
    page->format.channel_step = (ptrdiff_t)(page->planes > 1 ? page->block_bytes : page->format.sample_size);
    return true;
}

static bool describe_page(TIFF *tiff, struct page *page, struct error *error)
{
    *page = (struct page){
        .tiff = tiff,
        .columns = long_field(tiff, TIFFTAG_IMAGEWIDTH, 0),
        .rows = long_field(tiff, TIFFTAG_IMAGELENGTH, 0),
        .bits = short_field(tiff, TIFFTAG_BITSPERSAMPLE, 1),
        .channels = short_field(tiff, TIFFTAG_SAMPLESPERPIXEL, 1),
        .photometric = short_field(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK),
    };
    if (page->photometric == PHOTOMETRIC_YCBCR &&
        short_field(tiff, TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG &&
        TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB))
        page->photometric = PHOTOMETRIC_RGB;
    if (long_field(tiff, TIFFTAG_IMAGEDEPTH, 1) > 1)
        return fail(error, ERROR_UNSUPPORTED,
                    "a TIFF volume cannot be read; save each picture as a page of its own");
    return read_channels(page, error) && read_format(page, error);
}

static bool read_block(const struct page *page, uint32_t left, uint32_t top, uint8_t *block,
                       struct image *image, struct error *error)
{
    TIFF *tiff = page->tiff;
    size_t columns = MIN(page->block_columns, page->columns - left),
           rows = MIN(page->block_rows, page->rows - top);
    for (size_t plane = 0; plane < page->planes; plane++) {
        uint8_t *out = block + plane * page->block_bytes;
        tmsize_t size = TIFFIsTiled(tiff)
                            ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, (uint16_t)plane),
                                                  out, (tmsize_t)page->block_bytes)
                            : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, (uint16_t)plane), out,
                                                   (tmsize_t)page->block_bytes);
        if (!tiff_check(tiff, size >= (tmsize_t)(rows * page->block_row_bytes), error))
            return false;
    }
    for (size_t y = 0; y < rows; y++) {
        const uint8_t *row = block + y * page->block_row_bytes;
        size_t index = (top + y) * page->columns + left;
        if (page->by_table)
            pixels_look_up(row, page->bits, columns, page->table, (uint8_t *)image->samples + index);
        else if (!pixels_read(&page->format, row, columns, image, index, error))
            return false;
    }
    return true;
}

static bool read_blocks(struct page *page, struct image *image, struct error *error)
{
    if (!read_blocking(page, error))
        return false;
    uint8_t *block = calloc(page->planes, page->block_bytes);
    bool good = block || fail_no_memory(error);
    for (uint32_t top = 0; good && top < page->rows; top += page->block_rows)
        for (uint32_t left = 0; good && left < page->columns; left += page->block_columns)
            good = read_block(page, left, top, block, image, error);
    free(block);
    return good;
}

/* The tag counts 1 to 4 round the corners, clockwise from the top left, and 5 to 8 likewise, transposed. */
static struct orientation orientation_of(TIFF *tiff)
{
    unsigned code = (short_field(tiff, TIFFTAG_ORIENTATION, 1) - 1U) % 8, corner = code % 4;
    return (struct orientation){
        .transpose = code >= 4, .flip_x = corner == 1 || corner == 2, .flip_y = corner >= 2};
}

static bool read_page(TIFF *tiff, struct image_sink *sink, struct error *error)
{
    struct page page;
    struct image image;
    struct orientation orientation = orientation_of(tiff);
    if (!describe_page(tiff, &page, error) ||
        !image_begin(sink, &image, orientation.transpose ? page.rows : page.columns,
                     orientation.transpose ? page.columns : page.rows, pixel_kind(&page.format), error))
        return false;
    struct image stored = {page.columns, page.rows, image.kind, image.samples};
    bool whole = read_blocks(&page, &stored, error);
    if (whole && !orientation_is_identity(orientation)) {
        whole = image_turn(&stored, orientation, &image, error);
        free(stored.samples);
    }
    return image_finish(sink, &image, whole, error);
}

/* ImageJ gives a very large stack one page, and tells of the other pictures only in its description. */
static unsigned long pictures_promised(TIFF *tiff)
{
    const char *description = "";
    TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
    const char *count = strncmp(description, "ImageJ=", 7) == 0 ? strstr(description, "\nimages=") : NULL;
    return count ? strtoul(count + 8, NULL, 10) : 1;
}

static bool read_pages(TIFF *tiff, struct image_sink *sink, struct error *error)
{
    unsigned long promised = pictures_promised(tiff), count = 0;
    for (;;) {
        bool thumbnail = long_field(tiff, TIFFTAG_SUBFILETYPE, 0) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK);
        if (!thumbnail && !read_page(tiff, sink, error))
            return false;
        count += !thumbnail;
        if (TIFFLastDirectory(tiff))
            break;
        if (!tiff_check(tiff, TIFFReadDirectory(tiff), error))
            return false;
    }
    return count >= MAX(promised, 1) || fail(error, ERROR_INVALID,
                                             "the TIFF has %lu whole pages of the %lu that it promises; "
                                             "export it again, as BigTIFF or a folder if it is large",
                                             count, MAX(promised, 1));
}

bool decode_tiff(const uint8_t *data, size_t size, struct image_sink *sink, struct error *error)
{
    struct tiff_memory memory = {.data = data, .size = size};
    TIFF *tiff = tiff_open(&memory, error);
    if (!tiff)
        return false;
    bool done = read_pages(tiff, sink, error);
    TIFFClose(tiff);
    return done;
}
