"""What the text of a free query may not hold: things that its plan can hide in an expression or a plug-in."""

from __future__ import annotations

import math
import re
from typing import Any

from ..errors import InputError

MAX_LENGTH = 20_000
_STEPS_PER_SECOND = 50_000_000  # several times what Neo4j manages

_PROCEDURES = {"db.labels", "db.relationshiptypes", "db.propertykeys"} | {
    f"db.schema.{name}" for name in ("visualization", "nodetypeproperties", "reltypeproperties")
}
_OWN_NAMESPACES = {
    *("date", "datetime", "localdatetime", "time", "localtime", "duration", "point", "vector"),
    *("coll", "string"),  # Cypher 25
}
_ESCAPE = re.compile(r"\\(?:\\|u+([0-9a-fA-F]{4}))")
_NOT_CODE = re.compile(r"""//[^\r\n]*|/\*.*?\*/|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""", re.DOTALL)
_CALL = re.compile(r"(?<![\w.$:])call (\w[\w.]*)")
_DOTTED_FUNCTION = re.compile(r"(?<![\w.])([^\W\d]\w*)((?:\.\w+)+) ?\(")
# `use` is a clause wherever a query can begin. After THEN and ELSE it may also be a variable in a CASE.
_USE = re.compile(
    r"(?:^(?:explain |profile |cypher |[\d.]+ |\w+ ?= ?\w+ )*|\{ ?|\b(?:union(?: all| distinct)?|next) )"
    r"use(?: ?\(| \w)"
    r"|\b(?:then|else) use(?: ?\(| (?!(?:end|else|when|and|or|xor|in|is|starts|ends|contains) ?\b)\w)"
)
_BOUND = r" ?(-?\d[\d_]{0,30}|\$\w+) ?"
_LOOP_OR_BRACKET = re.compile(
    rf"(?:, ?|(?<=\[) ?)\w+ in range ?\({_BOUND},{_BOUND}(?:,{_BOUND})?\)(?= ?(?:\||where\b))|[][(){{}}]"
)


def check(text: str, parameters: dict[str, Any], seconds: float) -> None:
    if not text.strip() or len(text) > MAX_LENGTH:
        raise InputError(f"Give a Cypher query of at most {MAX_LENGTH:,} characters.")
    if any(escape[1] and chr(int(escape[1], 16)).isascii() for escape in _ESCAPE.finditer(text)):
        raise InputError("Write plain characters as they are, not as \\u escapes.")
    code = _NOT_CODE.sub(
        lambda part: " " if part[1] is None else f" {re.sub(r'[^A-Za-z.]', '_', part[1])} ", text
    )
    code = re.sub(r" ?\. ?", ".", " ".join(code.casefold().split()))
    if re.search(r"load ?csv\b", code):
        raise InputError("LOAD CSV is not allowed: a query may not open files or addresses.")
    if _USE.search(code):
        raise InputError("USE is not allowed: a query reads the collection's own database.")
    for name in _CALL.findall(code):
        if name not in _PROCEDURES:
            raise InputError(f"The procedure {name} is not allowed. Only those that describe the schema are.")
    for namespace, rest in _DOTTED_FUNCTION.findall(code):
        if namespace not in _OWN_NAMESPACES and namespace + rest not in _PROCEDURES:
            raise InputError(
                f"The function {namespace}{rest} is not allowed. Only Cypher's own functions are."
            )
    if _evident_steps(code, parameters) > seconds * _STEPS_PER_SECOND:
        raise InputError(
            f"The query loops over ranges too long to end within {seconds:g} seconds, and Neo4j cannot "
            "stop inside an expression. Shorten them, or use UNWIND."
        )


def _evident_steps(code: str, parameters: dict[str, Any]) -> int:
    """The most steps that nested `reduce`s and list comprehensions take over ranges with known bounds."""
    known = {f"${name.casefold()}": value for name, value in parameters.items() if isinstance(value, int)}
    lengths, most = [1], 1  # for each open bracket, the length of the loop that it holds
    for token in _LOOP_OR_BRACKET.finditer(code):
        if token[0] in "([{":
            lengths.append(1)
        elif token[0] in ")]}":
            lengths = lengths[:-1] or [1]
        elif all(bound in known or bound[0] != "$" for bound in token.groups("1")):
            first, last, step = (
                known[bound] if bound in known else int(bound.replace("_", "")) for bound in token.groups("1")
            )
            lengths[-1] = max((last - first) // (step or 1) + 1, 0)
            most = max(most, math.prod(lengths))
    return most
