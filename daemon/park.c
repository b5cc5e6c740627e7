#include "daemon/park.h"

#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/net/listeners.h"
#include "daemon/service/host.h"
#include "daemon/state/folder.h"
#include "daemon/station/station.h"
#include "lib/clock.h"

#define PATIENCE (15 * SECOND)

struct visit {
    struct device *device;
    struct command quit;
    int64_t power_down_ns;
    sem_t news;
    struct notice last;
    bool over;
};

static bool report(const char *name, enum state state, int64_t time_left, const char *trouble)
{
    if (trouble[0])
        log_line(LOG_ERR, ABOUT(.device = name), "not parked: %s", trouble);
    else if (state == STATE_POWERING_DOWN)
        log_line(LOG_INFO, ABOUT(.device = name), "powering-down: left alone, with %s to go",
                 format_rough_duration(time_left).text);
    else
        log_line(LOG_INFO, ABOUT(.device = name, .state = state_name(state)), "%s", state_name(state));
    return !trouble[0];
}

static void tell_of_news(void *visit)
{
    sem_post(&((struct visit *)visit)->news);
}

static void read_news(struct visit *visit)
{
    struct notice_list notices = STAILQ_HEAD_INITIALIZER(notices);
    device_take_notices(visit->device, &notices);
    for (struct notice *notice; (notice = STAILQ_FIRST(&notices));) {
        STAILQ_REMOVE_HEAD(&notices, link);
        if (notice->kind == NOTICE_STATE)
            visit->last = *notice;
        if (notice->kind == NOTICE_DONE)
            visit->over = true;
        else
            free(notice);
    }
}

static bool finish_visit(struct visit *visit, const char *name, int64_t deadline)
{
    struct timespec until = to_timespec(deadline);
    while (!visit->over && sem_clockwait(&visit->news, CLOCK_MONOTONIC, &until) == 0)
        read_news(visit);
    if (!visit->over)
        return report(name, STATE_FAULT, 0, "it does not answer; check its cable and power");
    device_destroy(visit->device);
    return report(name, visit->last.change.state, visit->last.change.until - monotonic_now(),
                  visit->last.error.text);
}

static bool begin_visit(struct visit *visit, struct device_config *device, const char *state_folder,
                        FILE *trace)
{
    struct device_setup setup = {device->settings, device->backend, state_folder, trace, tell_of_news, visit};
    struct error error;
    setup.settings.policy.power_down_after = NEVER;
    setup.settings.ignores_wear = true;
    visit->power_down_ns = device->backend->capabilities.power_down_ns;
    device->backend = NULL;
    sem_init(&visit->news, 0, 0);
    visit->device = device_start(&setup, &error);
    return visit->device || report(setup.settings.name, STATE_FAULT, 0, error.text);
}

/* A plain restart must not cost a DLPC900 its two minutes. systemd sets the variable for ExecStopPost. */
static bool should_power_down(void)
{
    if (!getenv("SERVICE_RESULT") || !host_is_shutting_down())
        return false;
    log_line(LOG_NOTICE, ABOUT_DAEMON, "the host is shutting down, so the devices are being powered down");
    return true;
}

/* Opening a device parks it. All are opened first and at once, so that nothing else can delay a park. */
bool park_directly(struct config *config, FILE *trace)
{
    static struct visit visits[MAX_DEVICES];
    bool all = true;
    for (size_t i = 0; i < config->device_count; i++)
        all &= begin_visit(&visits[i], &config->devices[i], config->state, trace);
    bool power_down = config->device_count > 0 && should_power_down();
    int64_t deadline = monotonic_now() + PATIENCE;
    for (size_t i = 0; i < config->device_count; i++) {
        visits[i].quit = (struct command){.kind = COMMAND_QUIT, .power_down = power_down};
        if (visits[i].device)
            device_post(visits[i].device, &visits[i].quit);
    }
    for (size_t i = 0; i < config->device_count; i++)
        if (visits[i].device)
            all &= finish_visit(&visits[i], config->devices[i].settings.name,
                                deadline + (power_down ? visits[i].power_down_ns : 0));
    return all;
}

static bool send_park(int fd, char *name)
{
    uint8_t bytes[LENGTH_PREFIX_SIZE + 2 * NAME_SIZE];
    Dmdd__Park park = DMDD__PARK__INIT;
    Dmdd__Request request = DMDD__REQUEST__INIT;
    request.id = 1;
    request.device = name;
    request.kind_case = DMDD__REQUEST__KIND_PARK;
    request.park = &park;
    size_t size = dmdd__request__pack(&request, bytes + LENGTH_PREFIX_SIZE);
    write_length_prefix(bytes, size);
    return send(fd, bytes, LENGTH_PREFIX_SIZE + size, MSG_NOSIGNAL) > 0;
}

static Dmdd__ServerMessage *receive(int fd)
{
    struct framer framer = {.max_size = MIB};
    struct error error;
    uint8_t *bytes = NULL;
    size_t size, room;
    for (ssize_t count = 1; count > 0 && !bytes; bytes = count > 0 ? framer_take(&framer, &size) : NULL) {
        uint8_t *place = framer_space(&framer, &room);
        count = recv(fd, place, room, 0);
        if (count > 0 && !framer_commit(&framer, (size_t)count, &error))
            count = 0;
    }
    Dmdd__ServerMessage *message = bytes ? dmdd__server_message__unpack(NULL, size, bytes) : NULL;
    free(bytes);
    framer_release(&framer);
    return message;
}

static bool ask_to_park(int fd, char *name)
{
    Dmdd__ServerMessage *message = send_park(fd, name) ? receive(fd) : NULL;
    while (message && message->kind_case != DMDD__SERVER_MESSAGE__KIND_REPLY) {
        dmdd__server_message__free_unpacked(message, NULL);
        message = receive(fd);
    }
    if (!message)
        return report(name, STATE_FAULT, 0,
                      "a dmdd that has it is running but does not answer; kill that one, and run this again");
    const Dmdd__Reply *reply = message->reply;
    bool parked =
        reply->result_case == DMDD__REPLY__RESULT_DEVICE
            ? report(name, (enum state)reply->device->state, (int64_t)reply->device->time_left_ns, "")
            : report(name, STATE_FAULT, 0, reply->error ? reply->error->message : "no reason given");
    dmdd__server_message__free_unpacked(message, NULL);
    return parked;
}

/* A running daemon has the devices, so only it can park them. */
static bool park_through_daemon(struct config *config)
{
    struct sockaddr_un address;
    struct error error;
    struct timeval patience = {.tv_sec = 3};
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    bool all = local_socket_address(config, &address, &error) &&
               connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    for (size_t i = 0; i < config->device_count; i++)
        all &= ask_to_park(fd, config->devices[i].settings.name);
    close(fd);
    return all;
}

bool park_all(struct config *config, FILE *trace)
{
    struct error error;
    int lock = folder_claim(config->state, &error);
    if (lock < 0 && error.code == ERROR_HELD)
        return park_through_daemon(config);
    if (lock < 0)
        log_line(LOG_WARNING, ABOUT_DAEMON, "%s", error.text);
    bool parked = park_directly(config, trace);
    if (lock >= 0)
        close(lock);
    return parked;
}
