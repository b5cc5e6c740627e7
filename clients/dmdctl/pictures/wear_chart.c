#include "clients/dmdctl/pictures/wear_chart.h"

#include <stdlib.h>
#include <string.h>

#include "clients/dmdctl/pictures/write.h"

enum {
    DOT = 4,
    GLYPH_COLUMNS = 3,
    GLYPH_ROWS = 5,
    MARGIN = 24,
    BAR_ROWS = 32,
    LEGEND_ROWS = 2 * MARGIN + BAR_ROWS + 12 + GLYPH_ROWS * DOT
};

struct colour {
    uint8_t rgb[3];
};

struct canvas {
    uint32_t columns, rows;
    struct colour *pixels;
};

static const struct colour paper = {{32, 32, 32}}, ink = {{235, 235, 235}};

static struct colour colour_of(unsigned duty)
{
    static const struct colour off = {{20, 70, 170}}, even = {{247, 247, 247}}, on = {{180, 20, 35}};
    const struct colour *far = duty < 128 ? &off : &on;
    int along = abs(2 * (int)duty - 255);
    struct colour colour;
    for (int i = 0; i < 3; i++)
        colour.rgb[i] = (uint8_t)(even.rgb[i] + (far->rgb[i] - even.rgb[i]) * along / 255);
    return colour;
}

static void fill(struct canvas *canvas, size_t left, size_t top, size_t columns, size_t rows,
                 struct colour colour)
{
    for (size_t y = top; y < MIN(top + rows, canvas->rows); y++)
        for (size_t x = left; x < MIN(left + columns, canvas->columns); x++)
            canvas->pixels[y * canvas->columns + x] = colour;
}

/* Each octal digit is a row of three dots. */
static unsigned glyph_of(char letter)
{
    static const char letters[] = "01257%ON";
    static const unsigned glyphs[] = {075557, 026227, 071747, 074717, 071111, 051245, 025552, 065555};
    const char *place = strchr(letters, letter);
    return place ? glyphs[place - letters] : 0;
}

static size_t text_columns(const char *text)
{
    return (strlen(text) * (GLYPH_COLUMNS + 1) - 1) * DOT;
}

static void draw_text(struct canvas *canvas, size_t left, size_t top, const char *text)
{
    for (; *text; text++, left += (size_t)(GLYPH_COLUMNS + 1) * DOT)
        for (size_t dot = 0; dot < (size_t)GLYPH_COLUMNS * GLYPH_ROWS; dot++)
            if (glyph_of(*text) >> (GLYPH_COLUMNS * GLYPH_ROWS - 1 - dot) & 1)
                fill(canvas, left + dot % GLYPH_COLUMNS * DOT, top + dot / GLYPH_COLUMNS * DOT, DOT, DOT,
                     ink);
}

static void draw_legend(struct canvas *canvas, size_t top)
{
    static const char *const labels[] = {"0% ON", "25%", "50%", "75%", "100% ON"};
    size_t left = canvas->columns / 8, length = canvas->columns - 2 * left;
    fill(canvas, 0, top, canvas->columns, LEGEND_ROWS, paper);
    for (size_t x = 0; x < length; x++)
        fill(canvas, left + x, top + MARGIN, 1, BAR_ROWS, colour_of((unsigned)(x * 256 / length)));
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        size_t x = left + i * (length - 2) / (COUNT_OF(labels) - 1);
        fill(canvas, x, top + MARGIN + BAR_ROWS, 2, 8, ink);
        draw_text(canvas, x - text_columns(labels[i]) / 2, top + MARGIN + BAR_ROWS + 12, labels[i]);
    }
}

bool write_wear_chart(const char *path, const struct dmd_wear *wear, struct error *error)
{
    struct canvas canvas = {wear->columns, wear->rows + LEGEND_ROWS, NULL};
    struct colour colours[256];
    canvas.pixels = malloc((size_t)canvas.columns * canvas.rows * sizeof *canvas.pixels);
    if (!canvas.pixels)
        return fail_no_memory(error);
    for (unsigned duty = 0; duty < COUNT_OF(colours); duty++)
        colours[duty] = colour_of(duty);
    for (size_t i = 0; i < (size_t)wear->columns * wear->rows; i++)
        canvas.pixels[i] = colours[wear->map[i]];
    draw_legend(&canvas, wear->rows);
    bool written = write_colour_png(path, canvas.pixels, canvas.columns, canvas.rows, error);
    free(canvas.pixels);
    return written;
}
