"""Compiling generated sources without CMake, so that a test can change them first."""

import shutil

import tubegen_bindings
from tubegen._emission.cache import cached
from tubegen._emission.library import _joined
from tubegen._emission.project import digest
from tubegen._emission.render import prefixed
from tubegen._emission.toolchain import host_compiler, run


def compiler_command(*, tuned):
    """The compiler and the flags that tubegen.build uses."""
    return [*host_compiler(tuned=tuned).command]


def compile_shared(sources, library, *flags, tuned=False):
    options = ["-std=gnu99", "-shared", "-fPIC", "-fno-math-errno", "-fno-trapping-math", *flags]
    compile_cached(sources, library, *options, tuned=tuned)


def compile_cached(sources, output, *flags, tuned=False):
    """Compile and link, unless the cache has the result of the same preprocessed text."""
    compiler = host_compiler(tuned=tuned)
    command = [*compiler.command, *flags, *sources]
    text = run([*command, "-E", "-P", "-dD"], "preprocessing")
    options = [flag for flag in flags if not flag.startswith("-I")]
    key = digest(repr((compiler.identity, options, [path.name for path in sources], text)))

    def make(folder):
        run([*command, "-o", folder / "linked", "-lm"], "compiling")

    shutil.copy(cached("objects", "test", key, make) / "linked", output)


def replace_once(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1, f"{path.name} holds {old!r} {text.count(old)} times"
    path.write_text(text.replace(old, new), encoding="utf-8")


def mutant(controller, folder, changes):
    """The same controller, from a copy of its sources with each (file, old, new) applied."""
    name = controller.signature.name
    shutil.copytree(controller.directory, folder, ignore=shutil.ignore_patterns("*.so"))
    for change in changes:
        path, old, new = (prefixed(text, name) for text in change)
        replace_once(folder / path, old, new)
    sources = [*(folder / "sources.txt").read_text().split(), f"host/{name}_host.c"]
    (folder / "joined.c").write_text(_joined(sources))
    library = folder / f"{name}_python.so"
    compile_shared([folder / "joined.c"], library, "-O0")
    return tubegen_bindings.load(folder)
