"""Describes the installed bubblecheck's interface, a line for each name, member and flag.

Those that are promised are kept in `tests/data/interface_*.txt`. Run this file to rewrite
`interface_next.txt` with the exports, signatures and flags that no release has had.
"""

import ast
import importlib
import inspect
import textwrap
from importlib import metadata
from pathlib import Path

import typer

LISTS = sorted((Path(__file__).parent / "data").glob("interface_*.txt"))
NEXT = Path(__file__).parent / "data" / "interface_next.txt"
MODULES = ["", ".mc", ".pde", ".validation"]
MODULES += [".validation.exact", ".validation.plots", ".validation.testing"]


class Computed:
    """Stands for a default that is no literal."""

    def __repr__(self):
        return "..."


def signature(function, bound=False):
    """The parameters as Python would print them, without annotations."""
    parameters = []
    for parameter in list(inspect.signature(function).parameters.values())[bound:]:
        if parameter.name.startswith("_"):
            return ""  # Only the package itself can call this.
        default = parameter.default
        if default is not parameter.empty:
            try:
                ast.literal_eval(repr(default))
            except (ValueError, SyntaxError):
                default = Computed()
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


def members(cls):
    """The plain names on a class and on its instances, with the signatures of methods."""
    found = {}
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("bubblecheck"):
            continue
        found |= dict.fromkeys(inspect.get_annotations(base), "")
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if is_set and ast.unparse(node.value) == "self":
                found[node.attr] = ""
        for name in vars(base):
            value, is_plain = getattr(base, name), inspect.isfunction(vars(base)[name])
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            found[name] = signature(value, is_plain) if is_method else ""
    return {k: v for k, v in sorted(found.items()) if k[0] != "_" or k == "__call__"}


def python_names():
    """Each exported name and each member of an exported class, with its signature if any."""
    for suffix in MODULES:
        module = importlib.import_module(f"bubblecheck{suffix}")
        for name in sorted(module.__all__):
            value, path = getattr(module, name), f"{suffix}.{name}"[1:]
            is_error = inspect.isclass(value) and issubclass(value, BaseException)
            yield path, signature(value) if callable(value) and not is_error else ""
            if inspect.isclass(value):
                yield from ((f"{path}.{k}", v) for k, v in members(value).items())


def command_line():
    """Each command, flag and positional argument, and whether it needs to be given."""
    (script,) = metadata.entry_points(group="console_scripts", name="bubblecheck")
    program = typer.main.get_command(importlib.import_module(script.module).app)
    for name, command in {"": program, **program.commands}.items():
        yield (start := f"bubblecheck {name}".strip()), ""
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            if parameter in arguments:
                flags = [f"<{arguments.index(parameter) + 1}>"]
            else:
                value = "" if parameter.is_flag else " VALUE"
                flags = [flag + value for flag in parameter.opts + parameter.secondary_opts]
            for flag in flags:
                yield f"{start} {flag}", "(required)" if parameter.required else ""


def promised(path):
    parts = (line.partition("(") for line in path.read_text("utf-8").splitlines())
    return {name: bracket + rest for name, bracket, rest in parts}


def unreleased():
    """New exports and flags, changed signatures, and the members that were listed by hand."""
    released = {k: v for path in LISTS if path != NEXT for k, v in promised(path).items()}
    python, listed = dict(python_names()), released | promised(NEXT)
    for name, details in (*python.items(), *command_line()):
        is_member = name.rpartition(".")[0] in python
        is_changed = details != released.get(name) and (released.get(name) or name not in released)
        if is_changed and (name in listed or not is_member):
            yield name + details


if __name__ == "__main__":
    NEXT.write_text("".join(f"{line}\n" for line in unreleased()), "utf-8")
