#include "tests/unit/unit.h"

#include "tests/unit/dlpc900/pictures.h"

static struct pattern *identified(struct pattern *pattern)
{
    struct error error;
    assert_true(pattern_identify(pattern, &error));
    return pattern;
}

struct pattern *make_rectangles(const struct model *model, uint32_t depth, uint64_t seed)
{
    struct pattern *pattern = pattern_new_black(model->columns, model->rows, depth);
    seed = (seed + 1) * 0x9E3779B97F4A7C15;
    for (uint32_t plane = 0; plane < depth; plane++) {
        uint32_t left = next_random(&seed) % (pattern->row_bytes - 1), top = next_random(&seed) % model->rows;
        uint32_t width = 1 + next_random(&seed) % (pattern->row_bytes - left),
                 edge = next_random(&seed) | 0x10;
        for (uint32_t row = top; row < model->rows; row++) {
            uint8_t *bytes = pattern->planes + plane * pattern->plane_bytes + row * pattern->row_bytes + left;
            memset(bytes, 0xFF, width);
            bytes[0] = edge;
        }
    }
    return identified(pattern);
}

struct pattern *make_noise(const struct model *model, uint32_t depth, uint64_t seed)
{
    struct pattern *pattern = pattern_new(model->columns, model->rows, depth);
    seed = (seed + 1) * 0x9E3779B97F4A7C15;
    for (size_t i = 0; i < pattern_bytes(pattern); i++)
        pattern->planes[i] = next_random(&seed);
    return identified(pattern);
}

struct pattern *make_stripes(const struct model *model, bool upright, uint32_t bit)
{
    struct pattern *pattern = pattern_new_black(model->columns, model->rows, 1);
    for (uint32_t row = 0; row < model->rows; row++)
        for (uint32_t column = 0; column < model->columns; column++) {
            uint32_t place = upright ? column : row;
            pattern->planes[row * pattern->row_bytes + column / 8] |= ((place ^ place >> 1) >> bit & 1)
                                                                      << (7 - column % 8);
        }
    return identified(pattern);
}

void set_step(struct sequence *sequence, uint32_t index, struct pattern *pattern)
{
    pattern_unref(sequence->steps[index].picture.pattern);
    sequence->steps[index] = (struct step){
        .picture = {.pattern = pattern, .depth = pattern ? pattern->depth : 1},
        .exposure_ns = 5 * MILLISECOND,
        .lights = 7,
        .trigger_out = true,
    };
}

struct sequence *make_sequence(const struct model *model, uint32_t steps, uint32_t depth, uint64_t first_seed)
{
    struct sequence *sequence = sequence_new(SEQUENCE_TIMED, steps);
    for (uint32_t i = 0; i < steps; i++)
        set_step(sequence, i, make_rectangles(model, depth, first_seed + i));
    return sequence;
}

struct sequence *pick_steps(const struct sequence *sequence, const uint32_t *indexes, uint32_t count)
{
    struct sequence *picked = sequence_new(SEQUENCE_TIMED, count);
    for (uint32_t i = 0; i < count; i++) {
        picked->steps[i] = sequence->steps[indexes ? indexes[i] : i];
        pattern_ref(picked->steps[i].picture.pattern);
    }
    return picked;
}

struct sequence *shuffle_steps(const struct sequence *sequence, uint64_t seed)
{
    struct sequence *shuffled = pick_steps(sequence, NULL, sequence->step_count);
    seed = (seed + 1) * 0x9E3779B97F4A7C15;
    for (uint32_t i = 1; i < shuffled->step_count; i++) {
        struct step *other = &shuffled->steps[next_random(&seed) % (i + 1)], step = shuffled->steps[i];
        shuffled->steps[i] = *other;
        *other = step;
    }
    return shuffled;
}
