add_languages('cython', native: false)
py = import('python').find_installation(pure: false)

python_sources = files(
  '__init__.py',
  '__main__.py',
  '_arrays.py',
  '_checks.py',
  '_cli.py',
  '_denoise.py',
  '_files.py',
  '_gaps.py',
  '_inpaint.py',
  '_noise.py',
  '_pipeline.py',
  '_kernels/__init__.py',
  'methods/__init__.py',
  'methods/_base.py',
  'methods/diffusivity.py',
  'methods/edge_potential.py',
  'methods/impulse.py',
  'methods/multiquadratic.py',
  'methods/non_local.py',
  'methods/ordering.py',
  'py.typed',
)
py.install_sources(python_sources, subdir: 'burnish', preserve_path: true)

foreach name : ['core', 'diffusivity', 'impulse', 'multiquadratic', 'non_local', 'ordering']
  py.extension_module(
    name,
    '_kernels' / name + '.pyx',
    cython_args: ['-I', meson.current_source_dir() / '..'],
    dependencies: burnish_private_dep,
    limited_api: '3.11',
    # The C that Cython generates is not ours to keep free of warnings.
    override_options: ['werror=false', 'warning_level=1', 'optimization=2'],
    subdir: 'burnish/_kernels',
    install: true,
  )
  py.install_sources('_kernels' / name + '.pyi', subdir: 'burnish/_kernels')
endforeach
