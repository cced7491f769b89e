/* liblsl, the library of Lab Streaming Layer (LSL). It is loaded when a stream first needs it, and
 * the build needs none of its headers, so the part of its C interface that is used is declared
 * here.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

/* Handles that only liblsl looks into. */
struct liblsl_info;
struct liblsl_xml;
struct liblsl_resolver;
struct liblsl_inlet;
struct liblsl_outlet;

enum liblsl_format {
    LIBLSL_FLOAT32 = 1,
    LIBLSL_DOUBLE64 = 2,
    LIBLSL_STRING = 3
};

#define LIBLSL_TIMEOUT (-1) /* the one error code after which a call is worth repeating */

/* X(result, name, parameters...) for each function, whose symbol is its name after "lsl_". */
#define LIBLSL_FUNCTIONS(X)                                                                        \
    X(double, local_clock, void)                                                                   \
    X(void, destroy_string, char *)                                                                \
    X(struct liblsl_info *, create_streaminfo, const char *, const char *, int32_t, double, int,   \
      const char *)                                                                                \
    X(void, destroy_streaminfo, struct liblsl_info *)                                              \
    X(const char *, get_name, struct liblsl_info *)                                                \
    X(const char *, get_uid, struct liblsl_info *)                                                 \
    X(const char *, get_source_id, struct liblsl_info *)                                           \
    X(const char *, get_hostname, struct liblsl_info *)                                            \
    X(int32_t, get_channel_count, struct liblsl_info *)                                            \
    X(int32_t, get_channel_bytes, struct liblsl_info *)                                            \
    X(int, get_channel_format, struct liblsl_info *)                                               \
    X(double, get_nominal_srate, struct liblsl_info *)                                             \
    X(struct liblsl_xml *, get_desc, struct liblsl_info *)                                         \
    X(struct liblsl_xml *, child, struct liblsl_xml *, const char *)                               \
    X(struct liblsl_xml *, next_sibling_n, struct liblsl_xml *, const char *)                      \
    X(const char *, child_value_n, struct liblsl_xml *, const char *)                              \
    X(struct liblsl_xml *, append_child, struct liblsl_xml *, const char *)                        \
    X(struct liblsl_xml *, append_child_value, struct liblsl_xml *, const char *, const char *)    \
    X(struct liblsl_resolver *, create_continuous_resolver, double)                                \
    X(int32_t, resolver_results, struct liblsl_resolver *, struct liblsl_info **, uint32_t)        \
    X(void, destroy_continuous_resolver, struct liblsl_resolver *)                                 \
    X(struct liblsl_inlet *, create_inlet, struct liblsl_info *, int32_t, int32_t, int32_t)        \
    X(void, destroy_inlet, struct liblsl_inlet *)                                                  \
    X(struct liblsl_info *, get_fullinfo, struct liblsl_inlet *, double, int32_t *)                \
    X(void, open_stream, struct liblsl_inlet *, double, int32_t *)                                 \
    X(double, time_correction_ex, struct liblsl_inlet *, double *, double *, double, int32_t *)    \
    X(double, pull_sample_d, struct liblsl_inlet *, double *, int32_t, double, int32_t *)          \
    X(double, pull_sample_str, struct liblsl_inlet *, char **, int32_t, double, int32_t *)         \
    X(struct liblsl_outlet *, create_outlet, struct liblsl_info *, int32_t, int32_t)               \
    X(void, destroy_outlet, struct liblsl_outlet *)                                                \
    X(int32_t, have_consumers, struct liblsl_outlet *)                                             \
    X(int32_t, push_sample_dtp, struct liblsl_outlet *, const double *, double, int32_t)

#define LIBLSL_FIELD(result, name, ...) result (*(name))(__VA_ARGS__);

struct liblsl {
    LIBLSL_FUNCTIONS(LIBLSL_FIELD)
};

/* May be used once `liblsl_load` has succeeded. */
extern struct liblsl liblsl;

/* Any thread may call this, as often as it likes. It sends nothing on the network. */
enum status liblsl_load(struct error *error);

/* Seconds since 1970 on this host's wall clock. */
double liblsl_wall_clock(void);
/* The wall clock less this host's LSL clock. That counts from the host's boot, so only on the wall
 * clock can the times of several hosts be compared. */
double liblsl_wall_offset(void);
