cli_sources += files(
  'downsampled_trace.c',
  'page.c',
  'trace_file.c',
)

# The report's HTML and script are compiled in, as C strings.
texts = {}
foreach ending : ['html', 'js']
  text = import('fs').read('page/report.' + ending)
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
