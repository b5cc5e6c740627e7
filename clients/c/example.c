/* Plays eight gratings, three times over. Build it with:
 *     cc example.c $(pkg-config --cflags --libs dmdclient) */
#include <dmdclient.h>
#include <stdio.h>
#include <stdlib.h>

#define PHASES 8

static bool upload_gratings(dmd_client *client, uint32_t columns, uint32_t rows, struct dmd_id ids[PHASES])
{
    uint8_t *pixels = malloc((size_t)columns * rows), *planes = malloc(dmd_planes_size(columns, rows, 1));
    struct dmd_picture picture = {columns, rows, 1, planes};
    bool good = pixels && planes;
    for (size_t phase = 0; good && phase < PHASES; phase++) {
        for (size_t i = 0; i < (size_t)columns * rows; i++)
            pixels[i] = (i % columns + phase) % PHASES < PHASES / 2 ? 255 : 0;
        good = dmd_pack(pixels, columns, rows, 1, planes) && dmd_upload(client, &picture, 1, &ids[phase]);
    }
    free(pixels);
    free(planes);
    return good;
}

static bool play_gratings(dmd_client *client, dmd_device *dmd)
{
    struct dmd_id ids[PHASES];
    struct dmd_sequence sequence = {DMD_INIT(sequence), .patterns = ids, .pattern_count = PHASES,
                                    .exposure_ns = DMD_ALL(500 * DMD_US), .repeat = 3};
    struct dmd_device_status *status = dmd_get_device_status(dmd);
    struct dmd_run *run = NULL;
    bool good = status &&
                upload_gratings(client, status->capabilities->columns, status->capabilities->rows, ids) &&
                dmd_acquire(dmd, 2 * DMD_S, 0) && dmd_load(dmd, &sequence, NULL) && dmd_start(dmd, 0, NULL) &&
                dmd_wait(dmd, 0, 10 * DMD_S, &run);
    if (good)
        printf("%llu steps shown\n", (unsigned long long)run->steps_shown);
    dmd_free(run);
    dmd_free(status);
    return good;
}

int main(void)
{
    dmd_client *client = dmd_connect(NULL); /* as DMDD_SERVER and DMDD_KEY, or DMDD_SOCKET, say */
    dmd_device *dmd = client ? dmd_select(client, NULL) : NULL;
    bool good = dmd && play_gratings(client, dmd);
    if (!good)
        fprintf(stderr, "%s\n", dmd_error_message());
    dmd_close(client); /* which parks the mirrors */
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
