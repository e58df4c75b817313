"""What is public stays: every listed name, argument and flag can be used as it is listed."""

import ast

import interface
import pytest
from interface import LISTS, promised

PYTHON, COMMANDS = dict(interface.python_names()), dict(interface.command_line())


def is_member(name):
    return name.rpartition(".")[0] in PYTHON


def parameters(signature):
    """Each parameter's position, if it has one, and the text of its default, if it has one."""
    given = ast.parse(f"def f{signature}: pass").body[0].args
    ordered = given.posonlyargs + given.args
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults + given.kw_defaults
    found = {
        argument.arg: (i if i < len(ordered) else None, default and ast.unparse(default))
        for i, (argument, default) in enumerate(
            zip(ordered + given.kwonlyargs, defaults, strict=True)
        )
    }
    return found | {k: (None, "...") for k, v in (("*", given.vararg), ("**", given.kwarg)) if v}


def breaks(old, new):
    """The reasons why a call that fits the old signature would not do the same with the new."""
    if not old or not new:
        return ["is no longer the same kind of thing"] if old != new else []
    before, now = parameters(old), parameters(new)
    found = [f"needs {k}" for k, (_, default) in now.items() if k not in before and not default]
    for name, (position, default) in before.items():
        if name not in now:
            found.append(f"has lost {name}")
        elif position not in (None, now[name][0]):
            found.append(f"has moved {name}")
        elif default not in (None, now[name][1]):
            found.append(f"has changed the default of {name}")
    return found


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_what_was_promised_is_kept(path):
    faults = []
    for name, old in promised(path).items():
        if name in PYTHON and (old or is_member(name)):
            faults += [f"{name} {reason}" for reason in breaks(old, PYTHON[name])]
        elif name not in PYTHON | COMMANDS:
            faults.append(f"{name} is gone")
    assert not faults, "\n".join(faults)


def test_nothing_becomes_public_or_required_unnoticed():
    """If it is meant, run `python tests/interface.py`, and commit interface_next.txt."""
    listed = {name: details for path in LISTS for name, details in promised(path).items()}
    exported = {name for name in PYTHON if not is_member(name)}
    assert sorted((exported | COMMANDS.keys()) - listed.keys()) == []
    assert [name for name, needed in COMMANDS.items() if needed and not listed[name]] == []
    signatures = {name: PYTHON[name] for name, old in listed.items() if old and name in PYTHON}
    assert {name: new for name, new in signatures.items() if new != listed[name]} == {}


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        ("(a, b=1, c=2, d=3)", None),
        ("(a=0, b=1, *, d=3, c=2)", None),
        ("(a, d=3, b=1, *, c=2)", "has moved b"),
        ("(a, *, b=1, c=2)", "has moved b"),
        ("(x, b=1, *, c=2)", "has lost a"),
        ("(a, b=1, *, c=2, d)", "needs d"),
        ("(a, b=1, *, c)", "has changed the default of c"),
        ("", "is no longer the same kind of thing"),
    ],
)
def test_the_comparison_of_signatures(new, reason):
    found = breaks("(a, b=1, *, c=2)", new)
    assert reason in found if reason else not found
