import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, NewType, TypedDict

import pydantic
import pytest

import signoff
from signoff import testing


class Region(enum.Enum):
    EU = "eu"
    US = "us"


@dataclass
class Target:
    region: Region
    replicas: int = 1


class Limits(TypedDict):
    cpu: float


class Release(pydantic.BaseModel):
    day: date
    rate: float = 0.5


def gated(function, verdict=None, **options):
    """Return the function behind a reviewer, and the list of what the reviewer saw."""
    shown = []
    agent = testing.connect(lambda review: shown.append(review.args) or verdict or testing.approve())
    return agent.skill(requires_approval=True, **options)(function), shown


def echo(hint):
    def function(value=None):
        return value

    function.__annotations__ = {"value": hint}
    return function


def test_every_kind_of_parameter_is_shown_by_name_and_can_be_edited():
    def run(program: str, /, *argv: str, check: bool = True, log=Path("log"), **env: str):
        return program, argv, check, log, env

    skill, shown = gated(run)
    assert skill("ls", "-l", LANG="C") == ("ls", ("-l",), True, Path("log"), {"LANG": "C"})
    assert shown == [{"program": "ls", "argv": ["-l"], "check": True, "LANG": "C"}]
    skill, _ = gated(run, testing.edit({"program": "id", "TZ": "UTC"}))
    assert skill("ls", "-l", check=False) == ("id", (), True, Path("log"), {"TZ": "UTC"})
    skill, _ = gated(run, testing.edit({"argv": []}))
    with pytest.raises(signoff.ArgumentError, match=r"args\.program is missing"):
        skill("ls")


def test_self_and_excluded_parameters_pass_unseen_and_cannot_be_edited():
    def method(self, context, version, **extra):
        return self, context, version

    receiver, context = object(), object()
    skill, shown = gated(method, exclude=["context"])
    assert skill(receiver, context, "1") == (receiver, context, "1")
    assert shown == [{"version": "1"}]
    skill, _ = gated(method, testing.edit({"version": "1", "context": "root"}), exclude=["context"])
    with pytest.raises(signoff.ArgumentError, match=r"args\.context is not a parameter"):
        skill(receiver, context, "1")
    with pytest.raises(TypeError, match="ctx"):
        gated(method, exclude=["ctx"])


def test_changing_the_arguments_while_the_call_waits_changes_nothing():
    files = ["a"]
    with signoff.call(on_pending=lambda pending: files.append("b")):
        assert gated(echo(list[str]))[0](files) == ["a"]


@pytest.mark.parametrize(
    ("hint", "value"),
    [
        (int, 2**200),
        (str, None),
        (Any, {"a": [1, 1.0, True, None]}),
        (list[Target], [Target(Region.EU)]),
        (tuple[int, Region], (1, Region.US)),
        (Release | None, Release(day=date(2030, 1, 31))),
        ("ImportedForTypeCheckersOnly", Region.EU),
    ],
)
def test_value_comes_back_with_its_own_type(hint, value):
    assert repr(gated(echo(hint))[0](value)) == repr(value)


CYCLE = []
CYCLE.append(CYCLE)
UNCARRIED = [float("nan"), float("inf"), b"x", {1}, {1: 2}, "\ud800", Decimal(1), date.min, Path(), print, CYCLE]


@pytest.mark.parametrize("value", [*UNCARRIED, [Target(Region.EU)]], ids=lambda value: type(value).__name__)
def test_value_that_json_cannot_carry_is_refused_before_anyone_is_asked(value):
    skill, shown = gated(echo(Any))
    with pytest.raises(signoff.ArgumentError, match="cannot be sent as JSON"):
        skill(value)
    assert not shown


@pytest.mark.parametrize(
    ("hint", "written", "held", "unfit"),
    [
        (int, 2**64 + 1, 2**64 + 1, [True, "1", 1.5, None]),
        (float, 2, 2.0, [2**53 + 1, 10**400, False]),
        (float | int, 2, 2, ["2"]),
        ("Region | None", "us", Region.US, ["US", 0]),
        (Literal["a", 1], 1, 1, [True, "b"]),
        (NewType("Name", str), "a", "a", [1]),
        (Sequence[str], ["a"], ["a"], ["a", [1]]),
        (tuple[int, str], [1, "a"], (1, "a"), [[1], [1, "a", 2]]),
        (Mapping[str, int], {"a": 1}, {"a": 1}, [{"a": "1"}, []]),
        (Target, {"region": "eu"}, Target(Region.EU), [{}, {"region": "eu", "Replicas": 2}]),
        (Limits, {"cpu": 0.5}, {"cpu": 0.5}, [{}, {"cpu": 0.5, "ram": 1}]),
        (Release, {"day": "0001-01-01"}, Release(day=date.min), [{"day": "0001-01-01", "dry": 1}, {"day": "soon"}]),
        (Annotated[int, pydantic.Field(le=5)], 5, 5, [6]),
    ],
)
def test_edit_must_fit_the_annotation(hint, written, held, unfit):
    assert repr(gated(echo(hint), testing.edit({"value": written}))[0]("original")) == repr(held)
    for value in unfit:
        with pytest.raises(signoff.ArgumentError, match="edit does not fit"):
            gated(echo(hint), testing.edit({"value": value}))[0]("original")


def test_without_an_annotation_an_edit_keeps_the_type():
    assert gated(lambda value: value, testing.edit({"value": "us"}))[0](Region.EU) is Region.US
    with pytest.raises(signoff.ArgumentError, match="has the type int, not str"):
        gated(lambda value: value, testing.edit({"value": 5}))[0]("1.4.2")


def test_argument_that_is_only_named_like_a_receiver_is_shown():
    skill, shown = gated(lambda cls: cls)
    assert (skill("maths"), skill(Region.EU), skill(Target)) == ("maths", Region.EU, Target)
    assert shown == [{"cls": "maths"}, {"cls": "eu"}, {}]
    skill, shown = gated(lambda self: self)
    assert (skill("/orders/7"), shown) == ("/orders/7", [{"self": "/orders/7"}])


def test_default_that_is_an_enum_or_a_tuple_is_shown():
    def deploy(region: Region = Region.EU, hosts=("a",), logs=(Path("log"),), spare=(Region.US,)):
        return region, hosts, logs, spare

    skill, shown = gated(deploy)
    assert skill() == deploy()
    assert shown == [{"region": "eu", "hosts": ["a"]}]
    assert gated(deploy, testing.edit({"region": "us", "hosts": ["b"]}))[0]()[:2] == (Region.US, ("b",))
