units = get_option('unitdir')
foreach name, words : {'dasfd.service': ['', ''], 'dasfd@.service': [' %i', ' --node %i']}
  configure_file(
    input: 'dasfd.service.in',
    output: name,
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'described': words[0],
      'arguments': words[1],
    },
    install_dir: units,
  )
endforeach
install_data('sysusers.conf', rename: 'dasf.conf', install_dir: 'lib/sysusers.d')
install_data('tmpfiles.conf', rename: 'dasf.conf', install_dir: 'lib/tmpfiles.d')
install_data('network.yaml', install_dir: get_option('datadir') / 'doc/dasf/examples')
