/* What the fuzz targets share. */
#pragma once

#include "lib/error.h"

/* Each target defines it, and libFuzzer calls it. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts, so that the fuzzer keeps the input. */
#define require(condition) ((condition) ? (void)0 : fail_requirement(#condition, __FILE__, __LINE__))
_Noreturn void fail_requirement(const char *condition, const char *file, int line);

/* Passes `done` through. A refusal must have a code, and a text that is fit to show. */
bool explained(bool done, const struct error *error);
/* Gives a call a fresh `error`, and checks that. */
#define EXPLAINED(call) explained((error = (struct error){0}, (call)), &error)

/* For the linker's --wrap, which sends other files' calls of `name` here. */
#define IN_PLACE_OF(name) __asm__("__wrap_" #name)

/* What is left of an input. Once it is used up, it gives zeros. */
struct input {
    const uint8_t *data;
    size_t size;
};

/* Big-endian. */
uint64_t take_number(struct input *input, size_t bytes);
/* As many as there are. */
struct input take_bytes(struct input *input, size_t count);
/* The rest, as a string for the caller to free. */
char *take_text(struct input *input);

/* The path of a file in memory that holds these bytes until the next call. */
const char *as_file(struct input contents);
/* Makes a folder under $TMPDIR and works there. The runner removes it. */
void enter_scratch_folder(void);
