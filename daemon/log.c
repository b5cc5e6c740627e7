#include "daemon/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "daemon/clock.h"
#include "daemon/thread.h"
#include "lib/text.h"

#define BACKLOG 256
#define LIMIT_WINDOW (10 * SECOND)
#define LIMIT_LINES 10

struct entry {
    int priority;
    char device[NAME_SIZE], client[NAME_SIZE], text[640];
};

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    pthread_t thread;
    bool running, stopping;
    struct entry entries[BACKLOG];
    size_t added, written, lost;
} logger = {.mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void write_entry(const struct entry *entry)
{
    dprintf(2, "%s%s%s\n", entry->device, entry->device[0] ? ": " : "", entry->text);
}

static void *write_entries(void *unused)
{
    pthread_mutex_lock(&logger.mutex);
    while (!logger.stopping || logger.written < logger.added) {
        if (logger.written == logger.added) {
            pthread_cond_wait(&logger.changed, &logger.mutex);
            continue;
        }
        size_t lost = logger.lost;
        logger.lost = 0;
        pthread_mutex_unlock(&logger.mutex);
        write_entry(&logger.entries[logger.written % BACKLOG]);
        pthread_mutex_lock(&logger.mutex);
        logger.written++;
        if (lost) {
            pthread_mutex_unlock(&logger.mutex);
            log_line(LOG_WARNING, ABOUT_DAEMON, "%zu lines were lost because the log was not being read",
                     lost);
            pthread_mutex_lock(&logger.mutex);
        }
    }
    pthread_mutex_unlock(&logger.mutex);
    return unused;
}

void log_start(void)
{
    logger.running = thread_start(&logger.thread, "log", write_entries, NULL) == 0;
}

void log_stop(void)
{
    if (!logger.running)
        return;
    pthread_mutex_lock(&logger.mutex);
    logger.stopping = true;
    pthread_cond_signal(&logger.changed);
    pthread_mutex_unlock(&logger.mutex);
    struct timespec deadline = to_timespec(wall_now() + SECOND);
    pthread_timedjoin_np(logger.thread, NULL, &deadline);
}

static void enqueue(const struct entry *entry)
{
    pthread_mutex_lock(&logger.mutex);
    if (logger.added - logger.written < BACKLOG)
        logger.entries[logger.added++ % BACKLOG] = *entry;
    else
        logger.lost++;
    pthread_mutex_unlock(&logger.mutex);
    pthread_cond_signal(&logger.changed);
}

void log_line(int priority, struct log_subject subject, const char *format, ...)
{
    struct entry entry = {.priority = priority};
    char text[sizeof entry.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_copy_clean(entry.text, sizeof entry.text, text);
    text_copy_clean(entry.device, sizeof entry.device, subject.device ? subject.device : "");
    text_copy_clean(entry.client, sizeof entry.client, subject.client ? subject.client : "");
    if (logger.running)
        enqueue(&entry);
    else
        write_entry(&entry);
}

bool log_limit_allows(struct log_limit *limit, const char *what)
{
    int64_t now = monotonic_now();
    if (now - limit->window_began >= LIMIT_WINDOW) {
        if (limit->withheld)
            log_line(LOG_NOTICE, ABOUT_DAEMON, "%u more %s were not logged", limit->withheld, what);
        *limit = (struct log_limit){.window_began = now};
    }
    bool allowed = limit->written < LIMIT_LINES;
    limit->written += allowed;
    limit->withheld += !allowed;
    return allowed;
}
