/* Fills in protobuf messages. Each lives in the struct that is passed in, and borrows the text that it was
 * made from. Each function returns the message. */
#pragma once

#include "daemon/station/station.h"

Dmdd__Error *describe_error(Dmdd__Error *message, const struct error *error);
Dmdd__Progress *describe_progress(Dmdd__Progress *message, const struct progress *progress);
/* NULL if `pattern` is. */
Dmdd__Picture *describe_picture(Dmdd__Picture *message, const struct pattern *pattern);

struct run_message {
    Dmdd__Run run;
    Dmdd__Error error;
};

/* `error` may be NULL. */
Dmdd__Run *describe_run(struct run_message *message, const struct run_report *report,
                        const struct error *error);

#define MAX_ALERTS (1 + HEAT_WARNINGS)

/* Returns how many there are. */
size_t describe_alerts(char *alerts[MAX_ALERTS], const struct care *care);

struct device_message {
    Dmdd__DeviceStatus status;
    struct run_message run;
    Dmdd__Progress progress;
    Dmdd__Capabilities capabilities;
    uint64_t min_exposures[MAX_DEPTH];
    char *features[32], *alerts[MAX_ALERTS];
    struct sentence light;
};

Dmdd__DeviceStatus *describe_device(struct device_message *message, struct station *station);

struct size {
    uint32_t columns, rows;
};

/* The size that clients' pictures must have. */
struct size station_size(const struct station *station);
