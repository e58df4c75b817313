"""Text of the form name(value, key=value), in which users write models and contracts."""

import re
from collections.abc import Sequence

from bubblecheck.errors import InputError
from bubblecheck.expressions.parser import MAX_LENGTH
from bubblecheck.inputs import choice, shown

_CALL = re.compile(r"\s*([A-Za-z_][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_KEYWORD = re.compile(r"\s*(\w+)\s*=(?!=)(.*)", re.DOTALL)


def split_call(text: str) -> tuple[str, list[str]] | None:
    """The name in lower case and the arguments, if the whole text is one call or one name."""
    match = _CALL.fullmatch(text)
    if not match:
        return None
    name, inside = match[1].lower(), match[2] or ""
    if len(inside) > MAX_LENGTH:
        raise InputError(f"the arguments of {name} exceed {MAX_LENGTH} characters")
    parts, depth = [""], 0
    for character in inside:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            return None
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return name, parts if inside.strip() else []


def bind(
    name: str,
    arguments: list[str],
    parameters: Sequence[str],
    required: int = 0,
    positional: int | None = None,
) -> dict[str, str]:
    """The text of each parameter that is given. The first `required` of them must be."""
    usage = (
        f"{name} takes ({', '.join(parameters)}); got {name}({shown(','.join(arguments))[1:-1]})"
    )
    values: dict[str, str] = {}
    for index, part in enumerate(arguments):
        if keyword := _KEYWORD.fullmatch(part):
            key, part = keyword[1].lower(), keyword[2]
        elif index < len(parameters[:positional]):
            key = parameters[index]
        else:
            raise InputError(usage)
        if not parameters:
            raise InputError(usage)
        key = choice(f"{name} parameter", "strike" if key == "k" else key, parameters)
        if key in values:
            raise InputError(f"{name} is given {key} twice")
        values[key] = part
    if any(parameter not in values for parameter in parameters[:required]):
        raise InputError(usage)
    return values
