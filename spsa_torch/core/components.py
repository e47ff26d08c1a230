"""Builds objects from config nodes. A constructor's signature is the schema of its node."""

import inspect
import math
import types
from collections import abc
from collections.abc import Mapping
from difflib import get_close_matches
from functools import partial
from pkgutil import resolve_name
from typing import Any, Literal, Union, get_args, get_origin

# What a class must have to fill each role. Nothing else is ever called on a config's word.
ROLES = {
    "env": (),
    "player": ("forward", "state_dict"),
    "opponent": ("forward", "state_dict"),
    "objective": ("__call__",),
    "optimizer": ("step", "state_dict"),
    "executor": ("bind",),
}
_OUTSIDE_ENV = ("init", "step", "payoffs")
_SCALARS = (bool, int, float, str)


def locate(role: str, target: Any) -> type:
    """The class of this dotted name, if it can fill the role."""
    if not isinstance(target, str):
        raise ValueError(f"{role}._target_ must name a class, such as my_module.MyClass")
    try:
        found = resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"{role}._target_: cannot import {target}: {error}") from None
    if not isinstance(found, type):
        raise ValueError(f"{role}._target_: {target} is not a class")
    needed = ROLES[role] or (() if found.__module__.startswith("spsa_torch.") else _OUTSIDE_ENV)
    if missing := [name for name in needed if name not in dir(found)]:
        raise ValueError(f"{role}._target_: {target} is no {role}: it lacks {', '.join(missing)}")
    return found


def _convert(value: Any, hint: Any) -> Any:
    """`value` as the annotated type, or a TypeError. Annotations it cannot read accept anything."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        for part in sorted(parts, key=lambda part: part is not type(value)):
            try:
                return _convert(value, part)
            except TypeError:
                continue
        raise TypeError
    if origin in (tuple, list, abc.Sequence, abc.Iterable) and parts:
        fixed = origin is tuple and parts[-1] is not Ellipsis
        if not isinstance(value, list | tuple) or (fixed and len(value) != len(parts)):
            raise TypeError
        items = [_convert(item, parts[i if fixed else 0]) for i, item in enumerate(value)]
        return tuple(items) if origin is tuple else items
    if hint is float and type(value) in (int, float) and not math.isnan(value):
        return float(value)
    if origin is Literal:
        fits = value in parts
    elif hint in _SCALARS:
        fits = type(value) is hint and hint is not float
    elif (
        hint is not Any and hint is not inspect.Parameter.empty and isinstance(origin or hint, type)
    ):
        try:
            fits = isinstance(value, origin or hint)
        except TypeError:  # a protocol, which no config value can fill
            fits = False
    else:
        fits = True
    if not fits:
        raise TypeError
    return value


def _parameters(target: type) -> Mapping[str, inspect.Parameter]:
    try:
        signature = inspect.signature(target, eval_str=True)
    except NameError:  # annotations that only a type checker can see
        signature = inspect.signature(target)
    return signature.parameters


def _objective_function(node: Mapping[str, Any]) -> Any:
    """The node as a callable, if it names a function of `population` and `seeds`."""
    try:
        found = resolve_name(str(node.get("_target_")))
    except (ImportError, AttributeError, ValueError):
        return None  # `locate` says why.
    if not inspect.isfunction(found):
        return None
    arguments = {key: value for key, value in node.items() if key != "_target_"}
    try:
        inspect.signature(found).bind(None, None, **arguments)
    except TypeError as error:
        call = f"{found.__name__}({', '.join(['population', 'seeds', *arguments])})"
        raise ValueError(f"objective: cannot call {call}: {error}") from None
    return partial(found, **arguments)


def takes(role: str, target: str, argument: str) -> bool:
    """Whether a class's constructor names this argument."""
    return argument in _parameters(locate(role, target))


def build(role: str, node: Mapping[str, Any], **offered: Any) -> Any:
    """Call `node["_target_"]` with the node's other keys, and what it asks for of `offered`."""
    if role == "objective" and (function := _objective_function(node)):
        return function
    target = locate(role, node.get("_target_"))
    parameters = _parameters(target)
    named = {
        name: parameter
        for name, parameter in parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }
    open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    arguments = {name: value for name, value in offered.items() if name in named}
    for key, value in node.items():
        if key == "_target_":
            continue
        if key not in named and not open_ended:
            known = [name for name in named if name not in offered]
            guess = "".join(f"did you mean {one}? " for one in get_close_matches(key, known, n=1))
            takes = f"{target.__name__} takes {', '.join(known) or 'no settings'}"
            raise ValueError(f"unknown key {role}.{key}: {guess}{takes}")
        hint = named[key].annotation if key in named else Any
        try:
            arguments[key] = _convert(value, hint)
        except TypeError:
            wanted = inspect.formatannotation(hint).replace("collections.abc.", "")
            raise ValueError(f"{role}.{key} must be {wanted}, got {value!r}") from None
    for name, parameter in named.items():
        if name not in arguments and parameter.default is parameter.empty:
            raise ValueError(f"{role}.{name} is missing: {target.__name__} needs it")
    try:
        return target(**arguments)
    except ValueError as error:
        raise ValueError(f"{role}: {error}") from error
