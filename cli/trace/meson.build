cli_sources += files(
  'downsampled_trace.c',
  'page.c',
  'trace_file.c',
)

# The report's HTML and scripts are compiled in, as C strings.
# Each script uses only those before it.
parts = {'html': ['report.html'], 'js': ['drawing.js', 'electrodes.js', 'patterns.js', 'report.js']}
texts = {}
foreach ending, names : parts
  text = ''
  foreach name : names
    text += import('fs').read('page' / name)
  endforeach
  foreach plain, escaped : {'\\': '\\\\', '"': '\\"', '?': '\\?', '\n': '\\n'}
    text = text.replace(plain, escaped)
  endforeach
  texts += {ending: text}
endforeach
cli_sources += configure_file(
  input: 'page/template.h.in',
  output: 'page_template.h',
  configuration: texts,
)
