"""Refuse an argument of a wrong type as bad input, by its annotation, before it can fail somewhere deeper."""

import functools
import inspect
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from mbca.market.errors import refuse

P = ParamSpec("P")
R = TypeVar("R")

# What else passes for a type, as notebooks are full of numpy's values.
_ACCEPTED: dict[type, tuple[type, ...]] = {
    float: (numbers.Real,),
    int: (numbers.Integral,),
    bool: (bool, np.bool_),
    date: (date, np.datetime64),
}
_NAMES = {NoneType: "None", os.PathLike: "a path", Mapping: "a dictionary", Sequence: "a list", str: "text"}


def type_checked(function: Callable[P, R]) -> Callable[P, R]:
    signature = inspect.signature(function)

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name, given in signature.bind(*args, **kwargs).arguments.items():
            parameter = signature.parameters[name]
            values = given if parameter.kind is parameter.VAR_POSITIONAL else [given]
            for value in values:
                if parameter.annotation is not parameter.empty and not _fits(value, parameter.annotation):
                    message = f"{_named(parameter.annotation)} is needed, not {type(value).__name__}"
                    raise refuse(message, "See docs/python-api.md.", name)
        return function(*args, **kwargs)

    return checked


def _fits(value: object, annotation: Any) -> bool:
    kind = get_origin(annotation) or annotation
    if kind in (Union, UnionType):
        return any(_fits(value, choice) for choice in get_args(annotation))
    if kind is Sequence:
        (item,) = get_args(annotation)
        return isinstance(value, list | tuple) and all(_fits(each, item) for each in value)
    return isinstance(value, _ACCEPTED.get(kind, kind))


def _named(annotation: Any) -> str:
    kind = get_origin(annotation) or annotation
    if kind in (Union, UnionType):
        return " or ".join(map(_named, get_args(annotation)))
    if kind is Sequence:
        return f"a list of {_named(get_args(annotation)[0])}"
    return _NAMES.get(kind, f"a {kind.__name__}".replace("a int", "an int").replace("a Auction", "an Auction"))
