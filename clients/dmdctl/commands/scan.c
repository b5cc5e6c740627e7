/* scan. It is most needed before there is any configuration, and so before there is a daemon to ask. */
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "clients/dmdctl/commands.h"
#include "clients/dmdctl/memory.h"
#include "clients/dmdctl/session.h"

static bool names_a_daemon(const struct options *options)
{
    static const char *const variables[] = {"DMDD_SERVER", "DMDD_SOCKET", "DMDD_KEY"};
    bool named = options->server.given || options->socket.given || options->key.given;
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        const char *value = getenv(variables[i]);
        named |= value && *value;
    }
    return named;
}

/* The one built or installed with this program, or else the one on the PATH. */
static char *find_dmdd(void)
{
    char self[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    static const char *const places[] = {"dmdd", "../sbin/dmdd"};
    for (size_t i = 0; slash && i < COUNT_OF(places); i++) {
        char *path = make_text("%.*s/%s", (int)(slash - self), self, places[i]);
        if (access(path, X_OK) == 0)
            return path;
    }
    return make_text("dmdd");
}

static bool run_dmdd(int output, struct error *error)
{
    char *arguments[] = {find_dmdd(), make_text("--scan"), NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    pid_t child;
    int status = 0, flaw = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (flaw)
        return fail(
            error, ERROR_NOT_FOUND,
            "no daemon is running here, and dmdd cannot be run (%s); install it, or name a server and a key",
            strerror(flaw));
    return (waitpid(child, &status, 0) == child && status == 0) ||
           fail(error, ERROR_FAULT, "`dmdd --scan` failed; see what it said above");
}

static char *scan_without_daemon(struct error *error)
{
    int output = memfd_create("scan", MFD_CLOEXEC);
    if (output < 0) {
        (void)fail_no_memory(error);
        return NULL;
    }
    char *text = NULL;
    if (run_dmdd(output, error)) {
        size_t size = (size_t)lseek(output, 0, SEEK_END);
        text = allocate(size + 1, 1);
        if (pread(output, text, size, 0) != (ssize_t)size && !fail_no_memory(error))
            text = NULL;
    }
    close(output);
    return text;
}

COMMAND(scan)
{
    const struct options *options = invocation->parts;
    dmd_client *client = session_connect(options, error);
    if (!client && (names_a_daemon(options) || error->code != ERROR_CONNECTION))
        return false;
    char *text = client ? dmd_scan(client) : scan_without_daemon(error);
    if (!text)
        return client && check(false, error);
    print_text_result(options->json.given, "configuration", text);
    if (client)
        dmd_free(text);
    return true;
}
