cc = meson.get_compiler('c')
if cc.get_argument_syntax() == 'msvc' and cc.get_id() != 'clang-cl'
  error('burnish uses GCC vector extensions: compile it with GCC or Clang')
endif

sources = files(
  host_machine.system() == 'windows' ? 'core/system_windows.c' : 'core/system_posix.c',
  'check/cells.c',
  'check/residual.c',
  'components/strongest.c',
  'components/wiener.c',
  'core/cpu.c',
  'core/eigen.c',
  'core/image.c',
  'core/levels.c',
  'core/memory.c',
  'core/planes.c',
  'core/probes.c',
  'core/status.c',
  'core/team.c',
  'core/units.c',
  'denoise/binning.c',
  'denoise/chain.c',
  'denoise/checked.c',
  'denoise/convert.c',
  'denoise/counts.c',
  'denoise/denoise.c',
  'denoise/dequantize.c',
  'denoise/flat.c',
  'denoise/flux.c',
  'denoise/light.c',
  'denoise/linear.c',
  'denoise/quality.c',
  'denoise/remove.c',
  'denoise/scales.c',
  'denoise/signal.c',
  'denoise/stabilize.c',
  'denoise/steps.c',
  'denoise/tiles.c',
  'denoise/tones.c',
  'denoise/white.c',
  'denoise/whiten.c',
  'diffusivity/block.c',
  'diffusivity/controller.c',
  'diffusivity/local.c',
  'diffusivity/settings.c',
  'diffusivity/solve.c',
  'estimate/air.c',
  'estimate/clipping.c',
  'estimate/compressed.c',
  'estimate/describe.c',
  'estimate/estimate.c',
  'estimate/facts.c',
  'estimate/gaussian.c',
  'estimate/impulses.c',
  'estimate/jpeg.c',
  'estimate/laws.c',
  'estimate/mosaic.c',
  'estimate/photons.c',
  'estimate/sample.c',
  'estimate/scaled.c',
  'estimate/signals.c',
  'estimate/speckle.c',
  'estimate/survey.c',
  'estimate/suspects.c',
  'estimate/trends.c',
  'estimate/white.c',
  'estimate/windows.c',
  'filters/lines.c',
  'gaps/fill_values.c',
  'gaps/stand_ins.c',
  'impulse/across.c',
  'impulse/adaptive_median.c',
  'impulse/labels.c',
  'impulse/moves.c',
  'impulse/multilevel.c',
  'impulse/pyramid.c',
  'impulse/random_valued.c',
  'impulse/salt_and_pepper.c',
  'impulse/shift.c',
  'impulse/solve.c',
  'impulse/steered.c',
  'impulse/transfer.c',
  'inverse/fourier.c',
  'inverse/vectors.c',
  'model/features.c',
  'model/fitting.c',
  'model/levels.c',
  'model/network.c',
  'model/reading.c',
  'multiquadratic/chain.c',
  'multiquadratic/crossing.c',
  'multiquadratic/envelope.c',
  'multiquadratic/flatten.c',
  'multiquadratic/jumps.c',
  'multiquadratic/lattice.c',
  'multiquadratic/lines.c',
  'multiquadratic/lower_envelope.c',
  'multiquadratic/potential.c',
  'multiquadratic/reweighted.c',
  'multiquadratic/signal.c',
  'multiquadratic/solve.c',
  'multiquadratic/split.c',
  'multiquadratic/tiles.c',
  'multiquadratic/tree.c',
  'noise/description.c',
  'noise/find_outliers.c',
  'noise/numbers.c',
  'noise/outliers.c',
  'noise/rician.c',
  'noise/scope.c',
  'noise/sigmas.c',
  'noise/tracks.c',
  'noise/views.c',
  'non_local/motion.c',
  'non_local/pass.c',
  'non_local/remainder.c',
  'non_local/search.c',
  'non_local/settings.c',
  'non_local/solve.c',
  'ordering/lbfgs.c',
  'ordering/objective.c',
  'ordering/order_patches.c',
  'ordering/scaled.c',
  'ordering/settings.c',
  'ordering/solve.c',
  'ordering/tiles.c',
  'ordering/tour.c',
  'smoothing/switching.c',
  'smoothing/whittaker.c',
)

sources += custom_target(
  'weights',
  input: 'model/weights.bin',
  output: 'weights.c',
  command: [find_program('model/embed.py'), '@INPUT@', '@OUTPUT@'],
)

# Compiled once for each instruction set.
kernel_sources = files(
  'check/kernels.c',
  'core/samples_kernels.c',
  'diffusivity/kernels.c',
  'filters/kernels.c',
  'impulse/kernels.c',
  'impulse/volume_kernels.c',
  'inverse/fourier_kernels.c',
  'inverse/kernels.c',
  'model/kernels.c',
  'multiquadratic/kernels.c',
  'noise/kernels.c',
  'non_local/kernels.c',
  'ordering/kernels.c',
)

public_include = include_directories('include')
private_include = include_directories('.', 'include')
system_deps = [dependency('threads'), cc.find_library('m', required: false)]

core_args = ['-DBURNISH_VERSION="@0@"'.format(meson.project_version())]
core_args += cc.get_supported_arguments(
  # Both let loops vectorise, and neither changes a result.
  '-fno-math-errno',
  '-fno-trapping-math',
  '-Wshadow',
  '-Wvla',
  '-Wmissing-prototypes',
  '-Wno-missing-field-initializers',
)

if host_machine.system() == 'windows' and cc.get_id() == 'gcc'
  # GCC does not align the stack for wide vectors there.
  core_args += '-Wa,-muse-unaligned-vector-move'
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  core_args += '-DBURNISH_X86_KERNELS'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mavx512bw', '-mavx512vl', '-mfma', '-mprefer-vector-width=512'],
  }
endif

kernel_objects = []
foreach name, flags : instruction_sets
  kernel_objects += static_library(
    'kernels_' + name,
    kernel_sources,
    c_args: [core_args, flags, '-ffp-contract=fast', '-DBURNISH_ISA=' + name],
    include_directories: private_include,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ).extract_all_objects(recursive: false)
endforeach

library_options = {
  'objects': kernel_objects,
  'include_directories': private_include,
  'dependencies': system_deps,
  'gnu_symbol_visibility': 'hidden',
}
header = files('include/burnish.h')

if with_python
  py = import('python').find_installation(pure: false)
  burnish_static = static_library(
    'burnish',
    sources,
    c_args: core_args,
    pic: true,
    install: true,
    install_dir: py.get_install_dir() / 'burnish/lib',
    kwargs: library_options,
  )
else
  burnish_static = static_library(
    'burnish',
    sources,
    c_args: core_args,
    pic: true,
    install: not meson.is_subproject(),
    kwargs: library_options,
  )
endif

if not with_python and not meson.is_subproject()
  # The soname stays 1: the interface only ever grows.
  burnish_shared = shared_library(
    'burnish',
    sources,
    c_args: [core_args, '-DBURNISH_BUILDING_SHARED'],
    version: '1.0.0',
    install: true,
    kwargs: library_options,
  )
  install_headers(header)
  import('pkgconfig').generate(burnish_shared, description: 'Image restoration')
endif

burnish_dep = declare_dependency(
  link_with: burnish_static,
  include_directories: public_include,
  dependencies: system_deps,
)

meson.override_dependency('burnish', burnish_dep)

# For the bindings and the C tests, which also reach the core's private headers.
burnish_private_dep = declare_dependency(
  dependencies: burnish_dep,
  include_directories: private_include,
)
