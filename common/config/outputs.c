#include "config/outputs.h"

#include "config/streams.h"

static const char *const signal_words[] = {"fused", "residual", NULL};

static const char *const if_exists_words[] = {"refuse", "keep", "overwrite", NULL};

void outputs_read(struct section top, struct config *config)
{
    static const char *const keys[] = {"node", "path", "format", "signal", "if_exists", NULL};
    struct output_config *output = &config->output;
    if (!section_find(top, "output"))
        return;
    struct section section = section_child(top, "output", keys);
    section_require(section, "node", "the name of the node that writes the output");
    section_require(section, "path", "a file, a FIFO, or \"-\" for stdout");
    const char *node = section_text(section, "node");
    struct error error;
    if (node && config_find_node(config, node, &output->node, &error) != STATUS_OK)
        reading_fault(top.reading, section_line(section, "node"), "output.node: %s", error.text);
    output->path = section_path(section, "path");
    output->place = reading_place(top.reading, section.line);
    output->format = streams_read_format(section, output->path);
    if (!output->format)
        output->format = &format_csv;
    if (!output->format->write_row)
        reading_fault(top.reading, section.line,
                      "the output cannot be %s; choose csv, wav, npy or a raw format",
                      output->format->name);
    output->residual = section_word(section, "signal", signal_words, 0) == 1;
    output->if_exists =
        (enum if_exists)section_word(section, "if_exists", if_exists_words, IF_EXISTS_REFUSE);
}
