import asyncio
import functools
import inspect
import pickle
import queue
import threading

import pytest

import signoff
from signoff import testing


def never_asked(review):
    pytest.fail("somebody was asked")


def approving(review):
    return testing.approve()


@pytest.mark.parametrize(
    ("verdict", "kind", "details"),
    [
        (testing.reject("No"), signoff.RejectedError, {"by": "reviewer", "reason": "No"}),
        (testing.block("Never"), signoff.BlockedError, {"reason": "Never"}),
        (testing.expire(), signoff.ExpiredError, {}),
    ],
)
def test_each_refusal_is_its_own_error(verdict, kind, details):
    @testing.connect(lambda review: verdict).skill(requires_approval=True)
    def deploy():
        pytest.fail("it ran")

    with pytest.raises(kind, match=r"^deploy was not run: ") as caught:
        deploy()
    assert vars(pickle.loads(pickle.dumps(caught.value))) == details


def test_decorator_keeps_the_signature_and_docstring():
    def plain(version: str, *, force: bool = False) -> str:
        """Ship a release."""

    async def awaited(version: str) -> str:
        """Ship it later."""

    for function in (plain, awaited):
        gated = testing.connect(never_asked).skill(requires_approval=True)(function)
        for trait in (inspect.signature, inspect.getdoc, inspect.iscoroutinefunction, lambda f: f.__name__):
            assert trait(gated) == trait(function)


def test_generator_is_refused():
    with pytest.raises(TypeError, match="generator"):
        testing.connect(never_asked).skill()(lambda: (yield))


def test_only_the_calls_that_need_approval_ask():
    @testing.connect(lambda review: testing.reject()).skill(requires_approval=lambda amount: amount > 100)
    def pay(amount=500):
        return amount

    assert pay(5) == 5
    with pytest.raises(signoff.RejectedError):
        pay()
    with pytest.raises(signoff.RejectedError):
        testing.connect(lambda review: testing.reject()).skill(requires_approval=lambda: None)(lambda: None)()

    checked = testing.connect(lambda review: testing.block(str(review.policy_decides)), check_policy=True)
    with pytest.raises(signoff.BlockedError, match="True"):
        checked.skill()(lambda: None)()


def test_validate_runs_before_the_question_and_after_an_edit():
    def pay(amount: int):
        pytest.fail("it ran")

    def small(amount):
        if amount > 100:
            raise ValueError("too much")

    for validate in (small, lambda amount: amount <= 100):
        with pytest.raises(signoff.ArgumentError, match="are not valid"):
            testing.connect(never_asked).skill(requires_approval=True, validate=validate)(pay)(500)
        editing = testing.connect(lambda review: testing.edit({"amount": 500}))
        with pytest.raises(signoff.ArgumentError, match="edit does not fit"):
            editing.skill(requires_approval=True, validate=validate)(pay)(5)


def test_calls_within_a_skill_keep_only_the_labels():
    reviews = []
    agent = testing.connect(lambda review: reviews.append(review) or testing.approve())

    @agent.skill(requires_approval=True)
    def inner():
        """Do the inner part.

        This is not shown.
        """

    with signoff.call(session="chat-7"), signoff.call("call-1", message="It is due"):
        agent.skill(requires_approval=True, name="outer")(lambda: inner())()
    assert [(r.tool, r.call_id == "call-1", r.session, r.message) for r in reviews] == [
        ("outer", True, "chat-7", "It is due"),
        ("inner", False, "chat-7", "Do the inner part."),
    ]


def test_call_id_has_one_run_whose_outcome_a_second_call_learns():
    @testing.connect(approving).skill(requires_approval=True)
    def pay(amount):
        raise OSError("é" * 5000)

    with signoff.call("call-1"):
        with pytest.raises(OSError, match="é"):
            pay(1)
        with pytest.raises(signoff.AlreadyUsedError) as caught:
            pay(1)
        with pytest.raises(signoff.HubError, match="different call"):
            pay(True)
    assert (caught.value.outcome.ok, caught.value.outcome.error) == (False, "é" * 2048)


def test_task_cancelled_as_its_approval_arrives_reports_no_run():
    reviewers = queue.Queue()
    agent = testing.connect(lambda review: reviewers.put(threading.current_thread()) or testing.approve())

    async def main():
        with signoff.call("call-1"):
            task = asyncio.create_task(agent.ask_async("pay", {}))
            await asyncio.sleep(0)
            reviewers.get().join()
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            with pytest.raises(signoff.AlreadyUsedError, match="not run: the agent stopped waiting"):
                await agent.ask_async("pay", {})

    asyncio.run(main())


@pytest.mark.parametrize("options", [{"session": 5}, {"message": "\ud800"}, {"timeout": 0}, {"timeout": float("nan")}])
def test_bad_label_is_refused(options):
    with signoff.call(**options), pytest.raises(signoff.ArgumentError):
        testing.connect(never_asked).ask("pay", {})


def test_without_a_check_an_edit_keeps_the_names_and_types():
    def ask(args):
        return testing.connect(lambda review: testing.edit(args)).ask("scale", {"to": [3]})

    assert ask({"to": [1, 2.5]}).args == {"to": [1, 2.5]}
    for args in ({}, {"to": [True]}, {"to": 3}, {"to": [3], "dry_run": True}):
        with pytest.raises(signoff.ArgumentError):
            ask(args)


def test_closing_ends_the_waiting_calls_and_the_later_ones():
    decided = threading.Event()
    agent = testing.connect(lambda review: decided.wait())
    for _ in range(2):
        with signoff.call(on_pending=lambda pending: agent.close()), pytest.raises(signoff.ClosedError):
            agent.ask("pay", {})
    decided.set()


def test_async_function_in_disguise_reports_how_it_really_ended():
    class Pay:
        async def __call__(self):
            raise OSError("the bank is closed")

    for function, is_async in ((Pay(), True), (lambda: Pay()(), False)):
        pay = testing.connect(approving).skill(requires_approval=True, name="pay")(function)
        assert inspect.iscoroutinefunction(pay) is is_async
        with signoff.call("call-1"):
            with pytest.raises(OSError, match="closed"):
                asyncio.run(pay())
            with pytest.raises(signoff.AlreadyUsedError, match="failed: the bank is closed"):
                asyncio.run(pay())


def test_validate_that_must_be_awaited_is_no_yes():
    skill = testing.connect(never_asked).skill(validate=lambda: asyncio.sleep(0, False))
    with pytest.raises(signoff.ArgumentError, match="plain function"):
        skill(lambda: pytest.fail("it ran"))()


@pytest.mark.parametrize(
    ("kind", "advice"),
    [(staticmethod, "put @staticmethod above"), (classmethod, "put @classmethod above"), (functools.partial, "a name")],
)
def test_what_cannot_be_a_skill_is_told_why(kind, advice):
    with pytest.raises(TypeError, match=advice):
        testing.connect(never_asked).skill()(kind(lambda: None))
