cli_sources = files(
  'check.c',
  'children.c',
  'client.c',
  'coefficients.c',
  'control.c',
  'dashboard.c',
  'demo.c',
  'digest.c',
  'init.c',
  'inspect.c',
  'json.c',
  'keygen.c',
  'local.c',
  'main.c',
  'meter.c',
  'page.c',
  'picture.c',
  'ping.c',
  'profile.c',
  'report.c',
  'scene.c',
  'screen.c',
  'show.c',
  'start.c',
  'status.c',
  'stop.c',
  'table.c',
  'trace_file.c',
  'wait.c',
  'watch.c',
)

texts = {}
foreach ending : ['html', 'js']
  text = import('fs').read('page/report.' + ending)
  foreach plain, escaped : {'\\': '\\\\', '"': '\\"', '?': '\\?', '\n': '\\n'}
    text = text.replace(plain, escaped)
  endforeach
  texts += {ending: text}
endforeach
cli_sources += configure_file(input: 'page/template.h.in', output: 'template.h', configuration: texts)
