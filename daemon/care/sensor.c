#include "daemon/care/sensor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/thread.h"
#include "lib/care/quantity.h"
#include "lib/clock.h"

/* One bad reading may be a glitch on the bus, or a file that is being rewritten. */
#define ATTEMPTS 3
#define RETRY_PAUSE (20 * MILLISECOND)

struct sensors {
    char paths[SENSOR_KINDS][SENSOR_PATH_SIZE];
    int64_t interval;
    atomic_bool abandoned; /* the thread then frees this */
    pthread_mutex_t mutex;
    struct sensor_reading readings[SENSOR_KINDS];
};

/* hwmon gives thousandths of a degree, and thousandths of a per cent. */
static bool read_file(const char *path, enum sensor_kind kind, double *value, struct error *error)
{
    char text[32] = "", *end;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = fd < 0 ? -1 : read(fd, text, sizeof text - 1);
    int reason = errno;
    if (fd >= 0)
        close(fd);
    if (size < 0)
        return fail(error, ERROR_UNSAFE, "%s", strerror(reason));
    *value = (double)strtoll(text, &end, 10) / (kind == SENSOR_HUMIDITY ? 1e5 : 1e3);
    if (end == text || end[strspn(end, " \r\n")])
        return fail(error, ERROR_UNSAFE, "it does not hold a whole number of thousandths");
    return check_physical(kind == SENSOR_HUMIDITY ? SHARE : CELSIUS, *value, error) ||
           fail(error, ERROR_UNSAFE, "its reading of %g is not possible", *value);
}

static void rest(int64_t duration)
{
    struct timespec time = to_timespec(duration);
    nanosleep(&time, NULL);
}

static void take_reading(struct sensors *sensors, enum sensor_kind kind)
{
    struct sensor_reading reading = {0};
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        reading.failure.code = ERROR_NONE;
        if (read_file(sensors->paths[kind], kind, &reading.value, &reading.failure))
            break;
        rest(RETRY_PAUSE);
    }
    reading.at = monotonic_now();
    pthread_mutex_lock(&sensors->mutex);
    sensors->readings[kind] = reading;
    pthread_mutex_unlock(&sensors->mutex);
}

static void *read_sensors(void *argument)
{
    struct sensors *sensors = argument;
    for (; !atomic_load(&sensors->abandoned); rest(sensors->interval))
        for (enum sensor_kind kind = 0; kind < SENSOR_KINDS; kind++)
            if (sensors->paths[kind][0] == '/')
                take_reading(sensors, kind);
    free(sensors);
    return NULL;
}

struct sensors *sensors_start(const struct care_settings *settings)
{
    bool any = false;
    for (enum sensor_kind kind = 0; kind < SENSOR_KINDS; kind++)
        any |= settings->sensors[kind][0] == '/';
    struct sensors *sensors = any ? calloc(1, sizeof *sensors) : NULL;
    pthread_t thread;
    if (!sensors)
        return NULL;
    memcpy(sensors->paths, settings->sensors, sizeof sensors->paths);
    sensors->interval = sensor_interval(settings);
    pthread_mutex_init(&sensors->mutex, NULL);
    if (thread_start(&thread, "sensors", read_sensors, sensors) != 0) {
        free(sensors);
        return NULL;
    }
    pthread_detach(thread);
    return sensors;
}

void sensors_abandon(struct sensors *sensors)
{
    if (sensors)
        atomic_store(&sensors->abandoned, true);
}

void sensors_read(struct sensors *sensors, struct sensor_reading readings[SENSOR_KINDS])
{
    if (!sensors)
        return;
    pthread_mutex_lock(&sensors->mutex);
    for (enum sensor_kind kind = 0; kind < SENSOR_KINDS; kind++)
        if (sensors->readings[kind].at)
            readings[kind] = sensors->readings[kind];
    pthread_mutex_unlock(&sensors->mutex);
}
