/* Full scale depends on every picture, but holding them all as samples would take 8 to 64 times the memory
 * of their planes. So each is packed at once, by the scale that the pictures so far suggest, and the files
 * are read a second time only if a later one changes that. */
#include "clients/dmdctl/pictures/load.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "clients/dmdctl/memory.h"
#include "clients/dmdctl/output.h"
#include "clients/dmdctl/pictures/scale.h"
#include "lib/capabilities.h"
#include "lib/units.h"

/* A file, at one depth, and the patterns that it gave. */
struct reading {
    const char *path;
    uint32_t depth;
    size_t first, count;
};

struct loader {
    struct image_sink sink;
    const struct conversion *conversion;
    struct loaded *loaded;
    struct census censuses[2];     /* of grey pictures, and of 1-bit ones */
    double scales[2][IMAGE_KINDS]; /* as used in this pass; 0 if not yet */
    bool lit, drawn, cropped;
    size_t bytes;
    void *readings; /* a search tree */
    struct reading *reading;
    struct file file;
};

static bool keep_pattern(struct loader *loader, struct pattern *pattern, struct error *error)
{
    if (!pattern)
        return false;
    struct loaded *loaded = loader->loaded;
    loaded->patterns = make_room(loaded->patterns, loaded->pattern_count, sizeof *loaded->patterns);
    loaded->patterns[loaded->pattern_count++] = pattern;
    loader->reading->count++;
    loader->bytes += pattern_bytes(pattern);
    size_t limit = (size_t)sysconf(_SC_PHYS_PAGES) / 2 * (size_t)sysconf(_SC_PAGESIZE);
    return loader->bytes <= limit || fail(error, ERROR_LIMIT,
                                          "the pictures take over %s, half of this computer's memory; play "
                                          "fewer, or pipe them to `dmdctl stream -`",
                                          format_size(limit).text);
}

static bool expect_image(struct image_sink *sink, uint32_t columns, uint32_t rows, struct error *error)
{
    struct loader *loader = CONTAINER_OF(sink, struct loader, sink);
    struct layout layout;
    if (!layout_choose(loader->conversion, columns, rows, &layout, error))
        return false;
    if (layout.cropped && !loader->cropped)
        notice("%s reaches past the edge of the DMD, and is cropped there", loader->reading->path);
    loader->cropped |= layout.cropped;
    return true;
}

static bool take_image(struct image_sink *sink, const struct image *image, struct error *error)
{
    struct loader *loader = CONTAINER_OF(sink, struct loader, sink);
    uint32_t depth = loader->reading->depth;
    struct census *census = &loader->censuses[depth == 1];
    struct value_range range = image_range(image);
    census_add(census, image->kind, range);
    double scale = census_scale(census, image->kind, depth == 1, loader->conversion->scale);
    double *used = &loader->scales[depth == 1][image->kind];
    if (range.most > 0)
        *used = *used == 0 || *used == scale ? scale : -1;
    file_trim(&loader->file);
    return keep_pattern(
        loader, mirrors_from_image(loader->conversion, image, depth, scale, &loader->lit, error), error);
}

static bool read_file(struct loader *loader, const struct source *source, struct error *error)
{
    loader->file = source->piped;
    if (!source->piped.data && !file_open(&loader->file, source->path, SIZE_MAX, error))
        return fail_in(error, "%s", source->path);
    bool done = image_decode(loader->file.data, loader->file.size, &loader->sink, error);
    if (!source->piped.data)
        file_close(&loader->file);
    if (!done && loader->reading->count > 0)
        return fail_in(error, "%s, picture %zu", source->path, loader->reading->count);
    return done || fail_in(error, "%s", source->path);
}

static bool draw_builtin(struct loader *loader, enum builtin builtin, struct error *error)
{
    struct conversion conversion = *loader->conversion;
    struct layout canvas = layout_of_canvas(&conversion);
    bool turned = conversion.orientation.transpose;
    struct image image;
    conversion.placement = conversion.placement ? conversion.placement : PLACE_CENTER;
    conversion.threshold = 0;
    loader->drawn = true;
    bool done =
        builtin_draw(builtin, (uint32_t)(turned ? canvas.height : canvas.width),
                     (uint32_t)(turned ? canvas.width : canvas.height), &image, error) &&
        keep_pattern(
            loader, mirrors_from_image(&conversion, &image, loader->reading->depth, 1, &(bool){false}, error),
            error);
    free(image.samples);
    return done;
}

static int compare_readings(const void *a, const void *b)
{
    const struct reading *x = a, *y = b;
    return x->depth == y->depth ? strcmp(x->path, y->path) : (int)x->depth - (int)y->depth;
}

static bool load_source(struct loader *loader, const struct source *source, struct error *error)
{
    struct loaded *loaded = loader->loaded;
    struct reading *fresh = allocate(1, sizeof *fresh);
    *fresh =
        (struct reading){source->path, source->settings ? source->settings->depth : loader->conversion->depth,
                         loaded->pattern_count, 0};
    struct reading **known = source->path ? tsearch(fresh, &loader->readings, compare_readings) : &fresh;
    if (!known)
        return fail_no_memory(error);
    const struct reading *reading = loader->reading = *known;
    if (reading == fresh &&
        !(source->path ? read_file(loader, source, error) : draw_builtin(loader, source->builtin, error)))
        return false;
    if (loaded->step_count + reading->count > MAX_STEPS)
        return fail(error, ERROR_LIMIT,
                    "there are over %d pictures; play fewer, or pipe them to `dmdctl stream -`", MAX_STEPS);
    for (size_t i = 0; i < reading->count; i++) {
        loaded->steps = make_room(loaded->steps, loaded->step_count, sizeof *loaded->steps);
        loaded->steps[loaded->step_count++] = (struct loaded_step){reading->first + i, source->settings};
    }
    return true;
}

static void leave_reading(void *reading)
{
    (void)reading;
}

static bool read_all(struct loader *loader, const struct sources *sources, struct error *error)
{
    loaded_release(loader->loaded);
    loader->lit = false;
    loader->bytes = 0;
    loader->readings = NULL;
    bool good = true;
    for (size_t i = 0; good && i < sources->count; i++)
        good = load_source(loader, &sources->items[i], error);
    tdestroy(loader->readings, leave_reading);
    for (int one_bit = 0; good && one_bit < 2; one_bit++)
        good = census_check(&loader->censuses[one_bit], one_bit, loader->conversion->scale, error);
    return good;
}

static bool scales_held(const struct loader *loader)
{
    for (int one_bit = 0; one_bit < 2; one_bit++)
        for (enum image_kind kind = 0; kind < IMAGE_KINDS; kind++) {
            double used = loader->scales[one_bit][kind];
            if (used != 0 &&
                used != census_scale(&loader->censuses[one_bit], kind, one_bit, loader->conversion->scale))
                return false;
        }
    return true;
}

static bool review(const struct loader *loader, struct error *error)
{
    const struct conversion *conversion = loader->conversion;
    double most = MAX(loader->censuses[0].all.most, loader->censuses[1].all.most);
    if (most > 0 && !loader->lit)
        return fail(error, ERROR_INVALID,
                    "the values run from 0 to %g, and every mirror would be off; %sgive --scale %g if that "
                    "value means fully on, or see --threshold and --dither",
                    most, loader->cropped ? "place the picture on the DMD, or " : "", most);
    if (most == 0 && !loader->drawn)
        notice("every picture is black");
    if (!conversion->dither && !conversion->threshold &&
        census_has_greys(&loader->censuses[1], true, conversion->scale))
        notice("the pictures have greys, and at 1 bit a mirror is on from half scale up; see --depth, "
               "--dither and --threshold");
    return true;
}

bool load_pictures(const struct sources *sources, const struct conversion *conversion, struct loaded *loaded,
                   struct error *error)
{
    bool turned = conversion->orientation.transpose;
    *loaded = (struct loaded){0};
    struct loader loader = {
        .sink = {turned ? conversion->rows : conversion->columns,
                 turned ? conversion->columns : conversion->rows, expect_image, take_image},
        .conversion = conversion,
        .loaded = loaded,
    };
    return read_all(&loader, sources, error) && (scales_held(&loader) || read_all(&loader, sources, error)) &&
           review(&loader, error);
}

void loaded_release(struct loaded *loaded)
{
    for (size_t i = 0; i < loaded->pattern_count; i++)
        pattern_unref(loaded->patterns[i]);
    *loaded = (struct loaded){0};
}
