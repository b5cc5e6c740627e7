/* The daemon's log. A thread of its own does the writing, so a full pipe costs lines and never time. */
#pragma once

#include <syslog.h>

#include "lib/base.h"

/* What a line is about. Each may be NULL. In systemd's journal they are the fields DMDD_DEVICE and so on. */
struct log_subject {
    const char *device;
    const char *client;
    const char *state, *cause; /* these two must be constants */
};

#define ABOUT(...) ((struct log_subject){__VA_ARGS__})
#define ABOUT_DAEMON ABOUT(0)

/* Before this, and if it fails, lines are written directly. */
void log_start(void);
/* Waits briefly for the last lines to be written. */
void log_stop(void);

/* From any thread. `priority` is one of syslog's. The text is cleaned, so it stays one line. */
void log_line(int priority, struct log_subject subject, const char *format, ...) PRINTF_LIKE(3);

/* For lines that others can cause at will. Start it zeroed. */
struct log_limit {
    int64_t window_began;
    unsigned written, withheld;
};

/* True for the first ten in every ten seconds. It later logs how many `what` it held back. */
bool log_limit_allows(struct log_limit *limit, const char *what);
