#include "tests/unit/unit.h"

#include <stdlib.h>

#include "lib/wire/codec.h"
#include "lib/wire/framing.h"

enum { ROW_BYTES = 45, ROWS = 99, SIZE = ROW_BYTES * ROWS };

static struct error error;
static uint8_t original[SIZE], decoded[SIZE];

/* Each byte differs from the one above with a chance of one in `rarity`. */
static void scribble(uint64_t *seed, uint32_t rarity)
{
    for (size_t i = 0; i < SIZE; i++)
        original[i] = i < ROW_BYTES || next_random(seed) % rarity == 0 ? (uint8_t)next_random(seed)
                                                                       : original[i - ROW_BYTES];
}

TEST(whatever_is_encoded_decodes_to_itself)
{
    struct codec encoder = {0}, decoder = {0};
    uint64_t seed = 5;
    int compressed = 0;
    for (uint32_t rarity = 1; rarity < 300; rarity++) {
        scribble(&seed, rarity);
        struct encoded encoded = codec_encode(&encoder, original, ROW_BYTES, ROWS);
        assert_true(encoded.size <= SIZE);
        compressed += encoded.encoding == ENCODING_LZ4_ROWS;
        assert_true(codec_decode(&decoder, encoded, decoded, ROW_BYTES, ROWS, &error));
        assert_memory_equal(decoded, original, SIZE);
    }
    assert_in_range(compressed, 250, 298);
    codec_release(&encoder);
    codec_release(&decoder);
}

TEST(a_cut_block_or_the_wrong_shape_is_refused)
{
    struct codec encoder = {0}, decoder = {0};
    uint64_t seed = 6;
    scribble(&seed, 100);
    struct encoded whole = codec_encode(&encoder, original, ROW_BYTES, ROWS);
    assert_int_equal(whole.encoding, ENCODING_LZ4_ROWS);
    for (struct encoded cut = whole; cut.size-- > 0;)
        assert_false(codec_decode(&decoder, cut, decoded, ROW_BYTES, ROWS, &error));
    assert_false(codec_decode(&decoder, whole, decoded, ROW_BYTES - 1, ROWS, &error));
    codec_release(&encoder);
    codec_release(&decoder);
}

TEST(messages_come_out_whole_from_single_bytes)
{
    static const uint8_t wire[] = {0, 0, 0, 2, 'h', 'i', 0, 0, 0, 0, 0, 0, 0, 1, '!'};
    struct framer framer = {.max_size = 2};
    char story[16] = "";
    size_t used = 0, room, size;
    for (size_t i = 0; i < sizeof wire; i++) {
        *framer_space(&framer, &room) = wire[i];
        assert_true(room > 0 && framer_commit(&framer, 1, &error));
        uint8_t *message = framer_take(&framer, &size);
        if (message) {
            memcpy(story + used, message, size);
            story[used + size] = '|';
            used += size + 1;
        }
        free(message);
    }
    assert_string_equal(story, "hi||!|");
    write_length_prefix(framer_space(&framer, &room), 3);
    assert_false(framer_commit(&framer, LENGTH_PREFIX_SIZE, &error));
    framer_release(&framer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(whatever_is_encoded_decodes_to_itself),
        cmocka_unit_test(a_cut_block_or_the_wrong_shape_is_refused),
        cmocka_unit_test(messages_come_out_whole_from_single_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
