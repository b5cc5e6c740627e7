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

static void threshold(void *most)
{
    planes_threshold_using(*(enum instructions *)most, input, COLUMNS, ROWS, 128, output);
}

static void split(void *most)
{
    planes_split_using(*(enum instructions *)most, input, COLUMNS, ROWS, 8, output);
}

static double rate(void (*work)(void *), enum instructions most)
{
    return PIXELS / median_seconds(work, &most, 500);
}

int main(void)
{
    input = malloc(PIXELS);
    output = malloc(PIXELS);
    for (uint32_t i = 0; input && i < PIXELS; i++)
        input[i] = (uint8_t)(i * 2654435761U >> 24);
    if (!input || !output)
        return EXIT_FAILURE;
    printf("{\"memcpy\": %g, ", rate(copy, INSTRUCTIONS_GFNI));
    printf("\"threshold\": %g, ", rate(threshold, INSTRUCTIONS_GFNI));
    printf("\"8-bit split\": %g, ", rate(split, INSTRUCTIONS_GFNI));
    printf("\"8-bit split without GFNI\": %g, ", rate(split, INSTRUCTIONS_AVX2));
    printf("\"portable threshold\": %g, ", rate(threshold, INSTRUCTIONS_PORTABLE));
    printf("\"portable 8-bit split\": %g}\n", rate(split, INSTRUCTIONS_PORTABLE));
    return EXIT_SUCCESS;
}
