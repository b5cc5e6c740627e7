/* Drives the daemon that DMDD_SERVER and DMDD_KEY name, through libdmdclient.
 * Usage: bench-client ping|status COUNT
 *        bench-client frames|ids COUNT FILE_OF_1080P_PLANES EXPOSURE_US */
#include <string.h>

#include "clients/c/dmdclient.h"
#include "tests/bench/timing.h"

#define FRAME_BYTES (1920 * 1080 / 8)
#define MAX_FRAMES 128

static uint8_t frames[MAX_FRAMES][FRAME_BYTES];

static void must(bool succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "bench-client: %s\n", dmd_error_message());
        exit(EXIT_FAILURE);
    }
}

static void ping(void *client)
{
    must(dmd_ping(client));
}

static void get_status(void *client)
{
    struct dmd_status *status = dmd_get_status(client, NULL);
    must(status);
    dmd_free(status);
}

static double stream(dmd_client *client, bool by_id, size_t count, size_t distinct, int64_t exposure_ns)
{
    struct dmd_id ids[MAX_FRAMES];
    for (size_t i = 0; by_id && i < distinct; i++)
        must(dmd_upload(client, &(struct dmd_picture){1920, 1080, 1, frames[i]}, 1, &ids[i]));
    dmd_device *device = dmd_select(client, NULL);
    struct dmd_stream_options options = {DMD_INIT(options), .exposure_ns = exposure_ns};
    struct dmd_run *run = NULL;
    must(dmd_acquire(device, 0, 0) && dmd_open_stream(device, &options, NULL));
    double start = seconds_now();
    for (size_t left = count, batch; left > 0; left -= batch) {
        batch = left < distinct ? left : distinct;
        must(by_id ? dmd_write_ids(device, ids, batch, NULL)
                   : dmd_write_frames(device, frames[0], batch, NULL));
    }
    must(dmd_end_stream(device) && dmd_wait(device, 0, 60 * DMD_S, &run) && run->steps_shown == count);
    double rate = (double)count / (seconds_now() - start);
    dmd_free(run);
    must(dmd_release(device, 0, NULL));
    return rate;
}

int main(int argc, char **argv)
{
    must(argc == 3 || argc == 5);
    size_t count = strtoul(argv[2], NULL, 10);
    dmd_client *client = dmd_connect(NULL);
    must(client);
    if (argc == 3) {
        printf("%g\n", median_seconds(strcmp(argv[1], "ping") == 0 ? ping : get_status, client, count));
    } else {
        FILE *file = fopen(argv[3], "rb");
        size_t distinct = file ? fread(frames, FRAME_BYTES, MAX_FRAMES, file) : 0;
        must(distinct > 0 && fclose(file) == 0);
        printf("%g\n", stream(client, strcmp(argv[1], "ids") == 0, count, distinct,
                              strtol(argv[4], NULL, 10) * DMD_US));
    }
    dmd_close(client);
    return EXIT_SUCCESS;
}
