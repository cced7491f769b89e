/* A saved filter that has been edited is read as it was meant, or refused. */
#include "check.h"
#include "config/filter_json.h"

static enum status parse(const char *keys, const char *node_keys, struct filter_file *file,
                         struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text, "{%s 'nodes': [{%s 'name': 'n', 'channels': ['a'], 'filter': [[2]]}]}",
                  keys, node_keys);
    for (size_t i = 0; i < text.size; i++)
        text.data[i] = text.data[i] == '\'' ? '"' : text.data[i];
    enum status status = filter_json_parse(&arena, "saved.json", buffer_span(&text), file, error);
    buffer_free(&text);
    return status;
}

TEST(test_training_is_read_and_null_means_unknown)
{
    struct filter_file file;
    struct error error;
    assert_int_equal(parse("'rate': 160, 'prefilters': {'bandpass': [8, 30], 'notch': [50]},", "",
                           &file, &error),
                     STATUS_OK);
    assert_true(file.rate == 160 && file.has_prefilters && file.prefilters.bandpass[1] == 30);
    assert_true(file.prefilters.notch_count == 1 && file.prefilters.notches[0] == 50);
    assert_int_equal(parse("'rate': null, 'prefilters': null,", "'patterns': null,", &file, &error),
                     STATUS_OK);
    assert_true(file.rate == 0 && !file.has_prefilters);
}

TEST(test_value_of_the_wrong_type_is_refused_and_named)
{
    static const char *const cases[][3] = {
        {"'version': '2',", "", "`version` must be a number"},
        {"'rate': '160',", "", "`rate` must be a number"},
        {"'prefilters': [1],", "", "`prefilters` must be an object"},
        {"'prefilters': {'highpass': '1'},", "", "`highpass` must be a number"},
        {"'prefilters': {'bandpass': [8]},", "", "`bandpass` must be a list of two"},
        {"'prefilters': {'bandpass': [8, 30, 40]},", "", "`bandpass` must be a list of two"},
        {"'prefilters': {'notch': 50},", "", "`notch` must be a list"},
        {"", "'patterns': 0.5,", "`patterns`"},
        {"", "'second_channels': 'b',", "`second_channels` must be a list"},
        {"", "'second_filter': [[1]],", "no names in `second_channels`"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_int_equal(parse(cases[i][0], cases[i][1], &(struct filter_file){0}, &error),
                         STATUS_BAD_INPUT);
        assert_says(error.text, cases[i][2]);
    }
}

RUN_TESTS(cmocka_unit_test(test_training_is_read_and_null_means_unknown),
          cmocka_unit_test(test_value_of_the_wrong_type_is_refused_and_named))
