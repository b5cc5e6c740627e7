/* Bytes a second of turning 1080p images into bit planes, and of copying the same images. */
#include <string.h>

#include "lib/planes.h"
#include "tests/bench/timing.h"

enum { COLUMNS = 1920, ROWS = 1080, PIXELS = COLUMNS * ROWS };

static uint8_t *input, *output;

static void copy(void *unused)
{
    (void)unused;
    memcpy(output, input, PIXELS);
}

static void threshold(void *portable)
{
    (portable ? planes_threshold_portable : planes_threshold)(input, COLUMNS, ROWS, 128, output);
}

static void split(void *portable)
{
    (portable ? planes_split_portable : planes_split)(input, COLUMNS, ROWS, 8, output);
}

static double rate(void (*work)(void *), bool portable)
{
    return PIXELS / median_seconds(work, portable ? input : NULL, 500);
}

int main(void)
{
    input = malloc(PIXELS);
    output = malloc(PIXELS);
    for (uint32_t i = 0; input && i < PIXELS; i++)
        input[i] = (uint8_t)(i * 2654435761U >> 24);
    if (!input || !output)
        return EXIT_FAILURE;
    printf("{\"memcpy\": %g, \"threshold\": %g, \"8-bit split\": %g, \"portable threshold\": %g, \"portable "
           "8-bit split\": %g}\n",
           rate(copy, false), rate(threshold, false), rate(split, false), rate(threshold, true),
           rate(split, true));
    return EXIT_SUCCESS;
}
