# A build's programs look for the module beside themselves.
configure_file(input: 'dasf_solver.py', output: 'dasf_solver.py', copy: true)
install_data('dasf_solver.py', install_dir: python_dir)
