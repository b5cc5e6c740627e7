#include "clients/dmdctl/pictures/write.h"

#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/planes.h"

bool write_bytes(const char *path, const void *data, size_t size, struct error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    bool written = file && fwrite(data, 1, size, file) == size;
    if (file && (file == stdout ? fflush(file) : fclose(file)) != 0)
        written = false;
    return written ||
           fail(error, ERROR_STORAGE, "cannot write %s (%m); choose another path, or make room", path);
}

bool write_text(const char *path, const char *text, struct error *error)
{
    return write_bytes(path, text, strlen(text), error);
}

static void *grey_bytes(const struct dmd_picture *picture, size_t count)
{
    uint8_t *pixels = malloc(count), table[256];
    if (!pixels)
        return NULL;
    unsigned top = (1U << picture->depth) - 1;
    for (unsigned level = 0; level <= top; level++)
        table[level] = (uint8_t)((level * 255 + top / 2) / top);
    planes_merge(picture->planes, picture->columns, picture->rows, picture->depth, pixels);
    for (size_t i = 0; i < count; i++)
        pixels[i] = table[pixels[i]];
    return pixels;
}

static void *grey_words(const struct dmd_picture *picture, size_t count)
{
    uint8_t *halves = malloc(2 * count);
    uint16_t *pixels = halves ? malloc(count * sizeof *pixels) : NULL;
    if (pixels) {
        const uint8_t *high = picture->planes + dmd_planes_size(picture->columns, picture->rows, 8);
        planes_merge(picture->planes, picture->columns, picture->rows, 8, halves);
        planes_merge(high, picture->columns, picture->rows, picture->depth - 8, halves + count);
        for (size_t i = 0; i < count; i++)
            pixels[i] = (uint16_t)(halves[count + i] << 8 | halves[i]);
    }
    free(halves);
    return pixels;
}

static bool encode(const char *path, const void *pixels, uint32_t columns, uint32_t rows, uint32_t format,
                   struct error *error)
{
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = columns,
                       .height = rows,
                       .format = format,
                       .flags = PNG_IMAGE_FLAG_FAST};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    void *encoded = pixels ? malloc(size) : NULL;
    bool done = encoded || fail_no_memory(error);
    if (done && !png_image_write_to_memory(&image, encoded, &size, false, pixels, 0, NULL))
        done = fail(error, ERROR_LIMIT, "cannot make a PNG (%s); save a smaller picture", image.message);
    done = done && write_bytes(path, encoded, size, error);
    free(encoded);
    return done;
}

bool write_png(const char *path, const struct dmd_picture *picture, struct error *error)
{
    bool deep = picture->depth > 8;
    void *pixels = (deep ? grey_words : grey_bytes)(picture, (size_t)picture->columns * picture->rows);
    bool done = encode(path, pixels, picture->columns, picture->rows,
                       deep ? PNG_FORMAT_LINEAR_Y : PNG_FORMAT_GRAY, error);
    free(pixels);
    return done;
}

bool write_colour_png(const char *path, const void *pixels, uint32_t columns, uint32_t rows,
                      struct error *error)
{
    return encode(path, pixels, columns, rows, PNG_FORMAT_RGB, error);
}
