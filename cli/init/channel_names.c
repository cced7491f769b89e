/* Names are compared word by word, so that "AccX", "acc_x" and "Accel Channel 0" are alike, and
 * "Timer" is not taken for a clock. Names such as "n" and "t" may be a signal's too, so they are
 * left for the samples to decide. */
#include "init/channel_names.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"

/* The first row that fits decides. So "CQ.AF3" is a contact quality, and "EEG.Counter" a counter,
 * although both have a word of the EEG. */
static const struct {
    enum channel_kind kind;
    const char *words; /* anywhere in the name */
    const char *names; /* as the whole name */
} rules[] = {
    {CHANNEL_EVENTS,
     "status trig* trg marker* stim* sti event* label* class target* annotation* condition",
     "trial epoch"},
    {CHANNEL_CLOCK, "time times *timestamp* timestep clock date datetime millis micros utc unix",
     "secs seconds milliseconds elapsed"},
    {CHANNEL_COUNTER, "*index idx *counter packet* package seq sequence unnamed", ""},
    {CHANNEL_DEVICE,
     "batt* impedance* quality cq eq hsi rssi valid* interpolated used unused reserved contact "
     "headband band pow checksum",
     ""},
    {CHANNEL_MOTION, "acc accx accy accz accel* gyr* mag magx magy magz magnetom* quat* imu mot",
     "ax ay az gx gy gz mx my mz pitch roll yaw"},
    {CHANNEL_EYE, "*eog eog*", ""},
    {CHANNEL_BODY, "ecg* ekg* *emg emg*", ""},
    {CHANNEL_AUXILIARY,
     "aux* analog digital other misc temp temperature gsr eda resp* ppg pleth plet pulse "
     "hr bpm heart erg ergo photic optics light humidity airflow snore",
     ""},
    {CHANNEL_EEG, "eeg", ""},
};

/* The rows of the 10-20, 10-10 and 10-5 systems, with the ears and the mastoids. */
static const char electrode_rows[] = "n nfp fp afp af aff f ffc fft fc ft fcc ftt c t ccp ttp cp "
                                     "tp cpp tpp p ppo po poo o oi i cb a m";
/* Before an electrode's name, these mark the power in a band, as in "Alpha_TP9". */
static const char band_words[] = "delta theta alpha beta gamma";

static const char *const phrases[CHANNEL_KINDS] = {
    [CHANNEL_UNKNOWN] = "a signal",
    [CHANNEL_EEG] = "EEG",
    [CHANNEL_COUNTER] = "a counter",
    [CHANNEL_CLOCK] = "a clock",
    [CHANNEL_EVENTS] = "events or labels",
    [CHANNEL_EYE] = "EOG",
    [CHANNEL_BODY] = "ECG or EMG",
    [CHANNEL_MOTION] = "a motion sensor",
    [CHANNEL_AUXILIARY] = "an auxiliary input",
    [CHANNEL_DEVICE] = "the device's state, or derived from the signals",
};

const char *channel_kind_phrase(enum channel_kind kind)
{
    return phrases[kind];
}

static bool is_listed(const char *word, size_t length, const char *list)
{
    for (size_t size; *list; list += size + (list[size] == ' ')) {
        size = strcspn(list, " ");
        bool any_start = list[0] == '*', any_end = list[size - 1] == '*';
        size_t fixed = size - any_start - any_end;
        for (size_t at = 0; at + fixed <= length && (at == 0 || any_start); at++)
            if ((any_end || at + fixed == length) &&
                strncasecmp(word + at, list + any_start, fixed) == 0)
                return true;
    }
    return false;
}

/* Moves `at` to the start of the next word, and returns its length, which is 0 at the end. */
static size_t next_word(const char **at)
{
    while (**at && !isalpha((unsigned char)**at))
        ++*at;
    const unsigned char *word = (const unsigned char *)*at;
    size_t length = 0;
    while (isalpha(word[length]) &&
           !(length > 0 && islower(word[length - 1]) && isupper(word[length])))
        length++;
    return length;
}

bool channel_name_has(const char *name, const char *words)
{
    for (size_t length; (length = next_word(&name)) > 0; name += length)
        if (is_listed(name, length, words))
            return true;
    return false;
}

/* Whether the name has an electrode's: a row, and then a number or a z. */
static bool has_electrode(const char *name)
{
    for (size_t length; *name; name += max_size(length, 1)) {
        for (length = 0; isalpha((unsigned char)name[length]);)
            length++;
        if (length > 0 && isdigit((unsigned char)name[length])
                ? is_listed(name, length, electrode_rows)
                : length > 1 && tolower((unsigned char)name[length - 1]) == 'z' &&
                      is_listed(name, length - 1, electrode_rows))
            return true;
    }
    return false;
}

enum channel_kind channel_kind_of(const char *name)
{
    /* A unit may follow, as in "t (s)". */
    size_t length = strcspn(name, "([/");
    while (length > 0 && name[length - 1] == ' ')
        length--;
    if (has_electrode(name) && channel_name_has(name, band_words))
        return CHANNEL_DEVICE;
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (channel_name_has(name, rules[i].words) || is_listed(name, length, rules[i].names))
            return rules[i].kind;
    /* Its capitals would split SpO2 into words that say nothing. */
    if (strcasestr(name, "spo2") || strcasestr(name, "sao2"))
        return CHANNEL_AUXILIARY;
    return has_electrode(name) ? CHANNEL_EEG : CHANNEL_UNKNOWN;
}
