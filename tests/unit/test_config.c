#include "check.h"
#include "config/fingerprint.h"
#include "config/load.h"

#define HEAD "problem: {kind: wiener}\nrun: {batch: 10}\n"
#define NODES "nodes: [{name: a, input: {path: y.csv}, reference: {path: /d.csv}}]\n"

static struct config config;
static struct error error;

static enum status parse(const char *text)
{
    config_free(&config);
    return config_parse(&config, "etc/net.yaml", span_of(text), &error);
}

TEST(test_defaults_are_those_of_the_contract)
{
    assert_int_equal(parse(HEAD NODES), STATUS_OK);
    assert_int_equal(config.settings.reuse, 1);
    assert_int_equal(config.settings.seed, 1);
    assert_int_equal(config.settings.precision, PRECISION_F32);
    assert_near(config.settings.timeout, 2, 0);
    assert_string_equal(config.nodes[0].streams[ROLE_INPUT].path, "etc/y.csv");
    assert_string_equal(config.nodes[0].streams[ROLE_REFERENCE].path, "/d.csv");
}

TEST(test_settings_survive_being_sent)
{
    assert_int_equal(parse("problem:\n  kind: 'wiener'\n  penalty: {kind: l1, weight: 0.1}\n"
                           "run: {<<: {batch: all, reuse: 3}, reuse: 1e3}\n" NODES),
                     STATUS_OK);
    struct settings sent;
    assert_int_equal(settings_parse(&arena, config.settings.text, &sent, &error), STATUS_OK);
    assert_int_equal(sent.batch, BATCH_ALL);
    assert_int_equal(sent.reuse, 1000);
    assert_near(sent.problem.weight, 0.1, 0);
}

TEST(test_what_libyaml_lets_through_is_refused)
{
    static const char *const cases[][2] = {
        {"", "is empty"},
        {"a: 1\na: 2", "net.yaml:2: the key \"a\" is repeated"},
        {"a: \"x\\0y\"", "NUL"},
        {"a: &x [*x]", "alias"},
        {"a: [[[[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]]]]", "nested too deeply"},
        {"a: &a [1,1,1,1,1,1,1,1,1,1,1,1]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a]\n"
         "c: &c [*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b]\nd: &d [*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c]\n"
         "e: &e [*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d]\nf: [*e,*e,*e,*e,*e,*e,*e,*e,*e,*e,*e,*e]",
         "too many values"},
        {HEAD NODES "---\na: 1", "second document"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(parse(cases[i][0]), STATUS_BAD_INPUT);
        assert_says(error.text, cases[i][1]);
    }
}

TEST(test_addresses_take_three_forms)
{
    static const char *const good[] = {"patch-1.local:80", "127.0.0.2:7401", "[::1]:65535"};
    static const char *const bad[] = {"host", ":80", "host:0", "host:65536", "::1:80", "1.2.3:80"};
    struct address address;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(address_parse(good[i], &address));
        assert_string_equal(address_text(&address).text, good[i]);
        assert_int_equal(address_is_loopback(&address), i > 0);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(address_parse(bad[i], &address));
}

TEST(test_hosts_may_differ_in_paths_but_not_in_names)
{
    parse(HEAD NODES);
    struct fingerprint first = fingerprint_of(&config), other;
    parse(HEAD "nodes: [{name: a, input: {path: other.csv}, reference: {path: d.csv}}]");
    other = fingerprint_of(&config);
    assert_null(fingerprint_difference(&first, &other));
    parse(HEAD "nodes: [{name: b, input: {path: y.csv}, reference: {path: /d.csv}}]");
    other = fingerprint_of(&config);
    assert_says(fingerprint_difference(&first, &other), "names");
}

RUN_TESTS(cmocka_unit_test(test_defaults_are_those_of_the_contract),
          cmocka_unit_test(test_settings_survive_being_sent),
          cmocka_unit_test(test_what_libyaml_lets_through_is_refused),
          cmocka_unit_test(test_addresses_take_three_forms),
          cmocka_unit_test(test_hosts_may_differ_in_paths_but_not_in_names))
