# Each folder uses only those before it. All may use command.h, and none uses main.c.
cli_sources = files('main.c')
foreach folder : ['print', 'trace', 'inspect', 'running', 'init', 'demo', 'commands']
  subdir(folder)
endforeach
