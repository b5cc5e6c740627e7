#include "tests/fuzz/fuzz.h"

#include <limits.h>
#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/text.h"

/* Standard error is closed, since refusals are logged there, but the sanitizer keeps a copy of it. */
void fail_requirement(const char *condition, const char *file, int line)
{
    char summary[512];
    snprintf(summary, sizeof summary, "SUMMARY: %s:%d requires %s", file, line, condition);
    __sanitizer_report_error_summary(summary);
    abort();
}

bool explained(bool done, const struct error *error)
{
    if (done)
        return true;
    require(error->code != ERROR_NONE && error->text[0] && memchr(error->text, '\0', sizeof error->text));
    char clean[sizeof error->text];
    text_copy_clean(clean, sizeof clean, error->text);
    require(strcmp(clean, error->text) == 0);
    return false;
}

struct input take_bytes(struct input *input, size_t count)
{
    struct input taken = {input->data, MIN(count, input->size)};
    input->data += taken.size;
    input->size -= taken.size;
    return taken;
}

uint64_t take_number(struct input *input, size_t bytes)
{
    struct input taken = take_bytes(input, bytes);
    uint64_t number = 0;
    for (size_t i = 0; i < bytes; i++)
        number = number << 8 | (i < taken.size ? taken.data[i] : 0);
    return number;
}

char *take_text(struct input *input)
{
    struct input rest = take_bytes(input, input->size);
    char *text = strndup((const char *)rest.data, rest.size);
    require(text);
    return text;
}

const char *as_file(struct input contents)
{
    static char path[32];
    static int fd = -1;
    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    require(ftruncate(fd, 0) == 0 && pwrite(fd, contents.data, contents.size, 0) == (ssize_t)contents.size);
    return path;
}

void enter_scratch_folder(void)
{
    const char *parent = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/dmdd-fuzz-XXXXXX", parent ? parent : "/tmp");
    require(mkdtemp(path) && chdir(path) == 0);
}
