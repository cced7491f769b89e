/* The table of foreign formats. A format is known by its content, since names mislead. The ending
 * of the name only helps among formats that share a container, and with those that have no header.
 * tests/e2e/test_foreign_formats.py runs each command, and reads what it writes. */
#include "stream/formats/foreign.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/text.h"

/* From the start of a file, in which a format's `holds` is looked for, and binary data. */
#define CLUE_BYTES ((size_t)2048)
/* A shorter signature is too likely among raw samples. */
#define LEAST_RAW_SIGNATURE 4

#define FFMPEG "ffmpeg -i @ -c:a pcm_f32le converted.wav"
#define SOX(type) "sox -t " type " @ converted.wav"
#define PYTHON(modules, code) "python3 -c \"import sys, " modules "; " code "\" @"
/* The table has the channels' names, and the rate in a comment. */
#define TABLE(samples, names, rate)                                                                \
    "numpy.savetxt('converted.csv', " samples ", delimiter=',', comments='', "                     \
    "header='# Sample Rate = %s Hz\\n' % " rate " + ','.join(" names "))"
#define MNE(reader)                                                                                \
    PYTHON("mne, numpy", "r = mne.io." reader "(sys.argv[1]); " TABLE(                             \
                             "r.get_data().T", "r.ch_names", "r.info['sfreq']"))
#define WFDB                                                                                       \
    PYTHON("numpy, wfdb",                                                                          \
           "r = wfdb.rdrecord(sys.argv[1][:-4]); " TABLE("r.p_signal", "r.sig_name", "r.fs"))
#define SAVE_ARRAY(modules, array) PYTHON(modules, "numpy.save('converted.npy', " array ")")
#define NAME_ARRAY ", with the array's name for NAME"

struct foreign {
    const char *what; /* follows "is" in the message */
    struct signature signature;
    const char *command; /* '@' stands for the file */
    const char *note;    /* on the command; or NULL */
    /* If either is given, then the first bytes must also hold this text, or the name so end. */
    const char *holds, *ending;
};

/* The first row that fits is taken. */
static const struct foreign foreigners[] = {
    {"a FLAC file", SIGNATURE("fLaC"), .command = SOX("flac")},
    {"an Ogg file", SIGNATURE("OggS\0"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("ID3\2\0"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("ID3\3\0"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("ID3\4\0"), .command = FFMPEG},
    /* Without a tag, it begins with a frame of MPEG 1, 2 or 2.5, with or without a checksum. */
    {"an MP3 file", SIGNATURE("\xff\xfb"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("\xff\xfa"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("\xff\xf3"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("\xff\xf2"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("\xff\xe3"), .command = FFMPEG},
    {"an MP3 file", SIGNATURE("\xff\xe2"), .command = FFMPEG},
    {"an MP4 or M4A file", SIGNATURE("\0\0\0?ftyp"), .command = FFMPEG},
    {"a Matroska or WebM file", SIGNATURE("\x1a\x45\xdf\xa3"), .command = FFMPEG},
    {"an AIFF file", SIGNATURE("FORM????AIFF"), .command = FFMPEG},
    {"an AIFF file", SIGNATURE("FORM????AIFC"), .command = FFMPEG},
    {"a Sun AU file", SIGNATURE(".snd\0"), .command = FFMPEG},
    {"a CAF file", SIGNATURE("caff\0\1"), .command = FFMPEG},
    {"a Wave64 file", SIGNATURE("riff\x2e\x91\xcf\x11"), .command = FFMPEG},
    {"a NIST SPHERE file", SIGNATURE("NIST_1A\n"), .command = FFMPEG},

    {"a GDF file", SIGNATURE("GDF ?.??"), .command = "save2gdf -f=BDF @ converted.bdf"},
    {"a FIF file", SIGNATURE("\0\0\0\x64\0\0\0\x1f"), .command = MNE("read_raw_fif")},
    {"an EEGLAB file", SIGNATURE("MATLAB ?.? MAT"), MNE("read_raw_eeglab"),
     ", under a name that ends in .set", "setname", ".set"},

    {"a MAT file of version 7.3", SIGNATURE("MATLAB 7.3 MAT"),
     SAVE_ARRAY("h5py, numpy", "h5py.File(sys.argv[1])['NAME'][()].T"), .note = NAME_ARRAY},
    {"a MAT file", SIGNATURE("MATLAB ?.? MAT"),
     SAVE_ARRAY("numpy, scipy.io", "scipy.io.loadmat(sys.argv[1])['NAME']"),
     .note = NAME_ARRAY " (or if it is from EEGLAB, name it *.set)"},
    {"an HDF5 file", SIGNATURE("\x89HDF"),
     SAVE_ARRAY("h5py, numpy", "h5py.File(sys.argv[1])['NAME']"), .note = NAME_ARRAY},

    {"an NPZ archive", SIGNATURE("PK\3\4"), SAVE_ARRAY("numpy", "numpy.load(sys.argv[1])['NAME']"),
     NAME_ARRAY, ".npy", ".npz"},
    {"an xlsx workbook", SIGNATURE("PK\3\4"), "xlsx2csv @ converted.csv", NULL, "xl/", ".xlsx"},
    {"an xlsx workbook", SIGNATURE("PK\3\4"), "xlsx2csv @ converted.csv",
     .holds = "[Content_Types].xml"},
    {"a zip archive", SIGNATURE("PK\3\4"), .command = "unzip @ -d converted"},
    {"compressed with gzip", SIGNATURE("\x1f\x8b\x08"), .command = "gzip -dc < @ > converted"},
    {"compressed with bzip2", SIGNATURE("BZh?1AY&SY"), .command = "bzip2 -dc < @ > converted"},
    {"compressed with xz", SIGNATURE("\xfd\x37zXZ\0"), .command = "xz -dc < @ > converted"},
    {"compressed with zstd", SIGNATURE("\x28\xb5\x2f\xfd"), .command = "zstd -dc < @ > converted"},
};

/* These have no signature. */
static const struct foreign wfdb_header = {"the header of a WFDB record", .command = WFDB,
                                           .note = ", under a name that ends in .hea"},
                            wfdb_samples = {"the samples of a WFDB record", .command = WFDB};

/* Appends a path as one word of a shell's command. */
static void append_quoted(struct buffer *to, const char *path)
{
    bool is_plain = true;
    for (const char *letter = path; *letter; letter++)
        is_plain &= isalnum((unsigned char)*letter) || strchr("/._-+", *letter);
    buffer_printf(to, "%s%s", is_plain ? "" : "'", path[0] == '-' ? "./" : "");
    for (const char *letter = path; *letter; letter++)
        buffer_append(to, *letter == '\'' ? "'\\''" : letter, *letter == '\'' ? 4 : 1);
    buffer_printf(to, "%s", is_plain ? "" : "'");
}

static enum status advise(const struct foreign *foreign, struct sighting sighting,
                          struct error *error)
{
    struct buffer file = {0};
    const char *slot = strchr(foreign->command, '@');
    append_quoted(&file, sighting.path ? sighting.path : "FILE");
    error_set(error, STATUS_BAD_INPUT,
              "%s is %s, which dasf does not read; %sconvert it%s: %.*s%s%s", sighting.name,
              foreign->what, sighting.path ? "" : "save it as FILE, and ",
              foreign->note ? foreign->note : "", (int)(slot - foreign->command), foreign->command,
              (const char *)file.data, slot + 1);
    buffer_free(&file);
    return STATUS_BAD_INPUT;
}

static bool is_named(struct sighting sighting, const char *ending)
{
    return ending && sighting.path && text_ends_with(sighting.path, ending);
}

static enum match match_row(const struct foreign *foreign, struct sighting sighting)
{
    struct span bytes = sighting.bytes;
    enum match match = signature_match(foreign->signature, bytes, sighting.last);
    if (match != MATCH_YES || !foreign->holds || is_named(sighting, foreign->ending) ||
        memmem(bytes.data, min_size(bytes.size, CLUE_BYTES), foreign->holds,
               strlen(foreign->holds)))
        return match;
    return sighting.last || bytes.size >= CLUE_BYTES ? MATCH_NO : MATCH_MAYBE;
}

enum match foreign_by_signature(struct sighting sighting, bool is_raw, struct error *error)
{
    for (const struct foreign *row = foreigners; row < foreigners + COUNT_OF(foreigners); row++) {
        if (is_raw && row->signature.size < LEAST_RAW_SIGNATURE && !is_named(sighting, ".gz"))
            continue;
        enum match match = match_row(row, sighting);
        if (match == MATCH_YES)
            advise(row, sighting, error);
        if (match != MATCH_NO)
            return match;
    }
    return MATCH_NO;
}

/* A WFDB header has a line for the record, "100 2 360 650000", and then one for each signal, which
 * begins with its file and the number of its format: "100.dat 212". */
static bool is_wfdb_header(struct span bytes)
{
    char text[CLUE_BYTES + 1] = "", *rest = NULL, file[80], digits[4];
    const char *lines[2] = {"", ""};
    memcpy(text, bytes.data, bytes.size);
    size_t count = 0;
    for (char *line = strtok_r(text, "\r\n", &rest); line && count < 2;
         line = strtok_r(NULL, "\r\n", &rest))
        if (line[0] != '#')
            lines[count++] = line;
    return sscanf(lines[0], "%*[A-Za-z0-9_-]%*[ \t]%3[0-9]", digits) == 1 &&
           sscanf(lines[1], "%79[^ \t,;]%*[ \t]%3[0-9]", file, digits) == 2 &&
           (text_ends_with(file, ".dat") || text_ends_with(file, ".mat"));
}

/* Whether there is a file whose name differs from this one's only in its ending. */
static bool has_sibling(struct sighting sighting, const char *own_ending, const char *ending)
{
    struct buffer path = {0};
    if (!is_named(sighting, own_ending))
        return false;
    buffer_printf(&path, "%.*s%s", (int)(strlen(sighting.path) - strlen(own_ending)), sighting.path,
                  ending);
    bool exists = access((const char *)path.data, F_OK) == 0;
    buffer_free(&path);
    return exists;
}

/* One byte in 11 of random data is a control character that text never has, and more of samples. */
static bool is_binary(struct span bytes)
{
    struct span text = bytes;
    size_t controls = 0, size = bytes.size;
    size_t unit = size >= ENCODING_CLUE_BYTES && encoding_detect(&text) != ENCODING_BYTES ? 2 : 1;
    /* After a power cut, a file of text may end in zeros. */
    while (size > 0 && bytes.data[size - 1] == 0)
        size--;
    for (size_t i = 0; i + unit <= size; i += unit) {
        uint8_t first = bytes.data[i], last = bytes.data[i + unit - 1];
        uint8_t code = first | last;
        controls +=
            (unit == 1 || first == 0 || last == 0) && code < 0x1a && (code < '\a' || code > '\r');
    }
    return controls > 4 + size / 32;
}

enum status foreign_check_text(struct sighting sighting, struct error *error)
{
    struct span clue = {sighting.bytes.data, min_size(sighting.bytes.size, CLUE_BYTES)};
    if (clue.size > 0 && is_wfdb_header(clue))
        return advise(&wfdb_header, sighting, error);
    if (!is_binary(clue))
        return STATUS_OK;
    if (has_sibling(sighting, ".dat", ".hea"))
        return advise(&wfdb_samples, sighting, error);
    if (has_sibling(sighting, ".fdt", ".set") || has_sibling(sighting, ".eeg", ".vhdr"))
        return bad_input(error, "%s holds only the samples of %s file beside it as the path",
                         sighting.name,
                         is_named(sighting, ".fdt") ? "an EEGLAB recording; give the .set"
                                                    : "a BrainVision recording; give the .vhdr");
    return bad_input(error,
                     "%s is not text, nor in a binary format that dasf knows; for raw samples, set "
                     "`format` (f32, f64, s16 or s32) and `width`",
                     sighting.name);
}
