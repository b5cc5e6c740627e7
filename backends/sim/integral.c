#include "backends/sim/integral.h"

#include <math.h>
#include <stdlib.h>

bool integral_begin(struct integral *integral, const struct model *model)
{
    integral_release(integral);
    integral->model = model;
    integral->on_ns = calloc((size_t)model->columns * model->rows, sizeof *integral->on_ns);
    return integral->on_ns != NULL;
}

void integral_release(struct integral *integral)
{
    for (size_t i = 0; i < INTEGRAL_PENDING; i++)
        view_set(&integral->pending[i].view, NULL);
    free(integral->on_ns);
    *integral = (struct integral){0};
}

static void add_row(double *on_ns, const uint8_t *row, uint32_t columns, double weight)
{
    for (uint32_t x = 0; x < columns; x++)
        on_ns[x] += weight * (row[x / 8] >> (7 - x % 8) & 1);
}

static void add_to_mirrors(struct integral *integral, const struct view *view, int64_t lit_ns)
{
    const struct model *model = integral->model;
    const struct picture *picture = &view->picture;
    size_t end = view->band_rows ? view->band_first_row + view->band_rows : model->rows;
    for (uint32_t bit = 0; picture->pattern && bit < picture->depth; bit++) {
        double weight = (double)lit_ns * (1 << bit) / ((1 << picture->depth) - 1);
        for (size_t y = view->band_first_row; y < end; y++)
            add_row(integral->on_ns + y * model->columns,
                    picture_plane(picture, bit) + y * picture->pattern->row_bytes, model->columns, weight);
    }
}

static void settle(struct integral *integral, size_t slot)
{
    add_to_mirrors(integral, &integral->pending[slot].view, integral->pending[slot].lit_ns);
    view_set(&integral->pending[slot].view, NULL);
    integral->pending[slot].lit_ns = 0;
}

static size_t slot_for(struct integral *integral, const struct view *view)
{
    for (size_t slot = 0; slot < INTEGRAL_PENDING; slot++)
        if (view_equal(&integral->pending[slot].view, view))
            return slot;
    size_t slot = integral->oldest++ % INTEGRAL_PENDING;
    settle(integral, slot);
    view_set(&integral->pending[slot].view, view);
    return slot;
}

void integral_add(struct integral *integral, const struct view *view, int64_t duration)
{
    if (!integral->on_ns)
        return;
    integral->total_ns += duration;
    if (view->picture.pattern && view->picture.pattern->has_id)
        integral->pending[slot_for(integral, view)].lit_ns += duration;
    else
        add_to_mirrors(integral, view, duration);
}

struct pattern *integral_render(struct integral *integral)
{
    const struct model *model = integral->model;
    struct pattern *image = pattern_new_black(model->columns, model->rows, 16);
    for (size_t slot = 0; slot < INTEGRAL_PENDING; slot++)
        settle(integral, slot);
    if (!image || integral->total_ns == 0)
        return image;
    for (size_t y = 0; y < model->rows; y++)
        for (size_t x = 0; x < model->columns; x++) {
            long share =
                lround(integral->on_ns[y * model->columns + x] * UINT16_MAX / (double)integral->total_ns);
            for (uint8_t *byte = image->planes + y * image->row_bytes + x / 8; share;
                 share >>= 1, byte += image->plane_bytes)
                *byte |= (uint8_t)((share & 1) << (7 - x % 8));
        }
    return image;
}
