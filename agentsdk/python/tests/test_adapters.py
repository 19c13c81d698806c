"""Each framework runs an agent whose model calls deploy with ARGS and the id "call-1", and is then told something."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated

import agents
import agents.testing
import pydantic
import pydantic_ai
import pytest
from langchain.agents import create_agent
from langchain_core.language_models.fake_chat_models import GenericFakeChatModel
from langchain_core.messages import AIMessage, ToolMessage
from langchain_core.tools import tool as langchain_tool
from langgraph.types import Command
from pydantic_ai.models.function import FunctionModel

import signoff
import signoff.langchain
import signoff.openai_agents
import signoff.pydantic_ai
from signoff import testing

ARGS = {"version": "1.4.2", "replicas": 2}

agents.set_tracing_disabled(True)


def run_openai_agents(tools):
    script = [
        [agents.testing.function_call("deploy", ARGS, call_id="call-1")],
        [agents.testing.assistant_message("ok")],
    ]
    model = agents.testing.ScriptedModel(script)
    asyncio.run(agents.Runner.run(agents.Agent("shipper", model=model, tools=tools), "Ship it"))
    return str(model.last_call.input[-1]["output"])


def with_openai_agents(agent, function, **options):
    tools = [agents.function_tool(function)]
    return run_openai_agents(signoff.openai_agents.gate(agent, tools, **options) if agent else tools)


class ChatModel(GenericFakeChatModel):
    def bind_tools(self, tools, **kwargs):
        return self


def langchain_graph(agent, function, **options):
    script = [AIMessage("", tool_calls=[{"name": "deploy", "args": ARGS, "id": "call-1"}]), AIMessage("ok")]
    middleware = [signoff.langchain.gate(agent, **options)] if agent else []
    return create_agent(ChatModel(messages=iter(script)), [langchain_tool(function)], middleware=middleware)


def with_langchain(*args, **options):
    return langchain_graph(*args, **options).invoke({"messages": "Ship it"})["messages"][-2].text


def with_async_langchain(*args, **options):
    return asyncio.run(langchain_graph(*args, **options).ainvoke({"messages": "Ship it"}))["messages"][-2].text


def with_pydantic_ai(agent, function, **options):
    def respond(messages, info):
        if len(messages) == 1:
            return pydantic_ai.ModelResponse([pydantic_ai.ToolCallPart("deploy", ARGS, tool_call_id="call-1")])
        return pydantic_ai.ModelResponse([pydantic_ai.TextPart(str(messages[-1].parts[0].content))])

    capabilities = [signoff.pydantic_ai.gate(agent, **options)] if agent else []
    shipper = pydantic_ai.Agent(FunctionModel(respond), tools=[function], capabilities=capabilities)
    return asyncio.run(shipper.run("Ship it")).output


@pytest.fixture(params=[with_openai_agents, with_langchain, with_async_langchain, with_pydantic_ai])
def converse(request):
    return request.param


class Scene:
    def __init__(self, verdict):
        self.reviews, self.runs = [], []
        self.agent = testing.connect(lambda review: self.reviews.append(review) or verdict)

        def deploy(version: str, replicas: Annotated[int, pydantic.Field(le=5)]):
            """Ship a release."""
            self.runs.append((version, replicas))
            if replicas == 0:
                raise OSError("no disk")
            return f"shipped {version}"

        self.deploy = deploy


def test_approved_call_runs_once_under_the_frameworks_call_id(converse):
    scene = Scene(testing.approve())
    with signoff.call(session="chat-7"):
        assert converse(scene.agent, scene.deploy) == "shipped 1.4.2"
    assert "already used by a run that succeeded" in converse(scene.agent, scene.deploy)
    assert scene.reviews == [testing.Review("call-1", "deploy", ARGS, None, None, "chat-7", policy_decides=False)]
    assert scene.runs == [("1.4.2", 2)]


def test_model_reads_a_refusal(converse):
    scene = Scene(testing.reject("Not on a Friday"))
    told = converse(scene.agent, scene.deploy)
    assert told == "deploy was not run: a reviewer (reviewer) rejected it: Not on a Friday"
    assert not scene.runs


def test_model_reads_an_edit_with_the_result(converse):
    scene = Scene(testing.edit({"version": "1.4.3", "replicas": 1}))
    note = 'A reviewer changed the arguments, and the tool ran with {"version":"1.4.3","replicas":1}.'
    assert converse(scene.agent, scene.deploy) == f"{note}\nshipped 1.4.3"
    assert scene.runs == [("1.4.3", 1)]


@pytest.mark.parametrize(
    "edit", [ARGS | {"replicas": 6}, ARGS | {"replicas": True}, ARGS | {"dry": 1}, {"replicas": 1}]
)
def test_edit_that_does_not_fit_the_schema_does_not_run(converse, edit):
    scene = Scene(testing.edit(edit))
    assert "the reviewer's edit does not fit" in converse(scene.agent, scene.deploy)
    assert not scene.runs


def test_tool_that_raises_has_a_failed_outcome(converse):
    scene = Scene(testing.edit(ARGS | {"replicas": 0}))
    with suppress(OSError):  # as some frameworks let it through
        converse(scene.agent, scene.deploy)
    assert "already used by a run that failed" in converse(scene.agent, scene.deploy)


@pytest.mark.parametrize(
    ("requires_approval", "want"),
    [(False, True), (lambda tool, args: tool != "deploy" or args["replicas"] > 2, True), (lambda *_: None, False)],
)
def test_policy_decides_only_where_requires_approval_is_false(converse, requires_approval, want):
    scene = Scene(testing.approve())
    converse(scene.agent, scene.deploy, requires_approval=requires_approval)
    assert scene.reviews[0].policy_decides is want


def test_frameworks_decorator_sits_on_top_of_a_skill(converse):
    scene = Scene(testing.edit(ARGS | {"version": "1.4.3"}))
    assert converse(None, scene.agent.skill(requires_approval=True)(scene.deploy)) == "shipped 1.4.3"


def test_transform_is_applied_once(converse):
    def deploy(version: str, replicas: Annotated[int, pydantic.AfterValidator(lambda n: n * 10)]):
        """Ship a release."""
        return str(replicas)

    assert converse(Scene(testing.approve()).agent, deploy) == "20"


def test_pydantic_ai_edit_of_a_tool_whose_parameter_is_a_model():
    class Release(pydantic.BaseModel):
        version: str
        replicas: int

    def deploy(release: Release):
        return {"shipped": release.version}

    agent = testing.connect(lambda review: testing.edit({"release": review.args["release"] | {"version": "2"}}))
    told = with_pydantic_ai(agent, deploy)
    assert "A reviewer changed" in told
    assert "{'shipped': '2'}" in told


def test_langchain_edit_is_noted_in_a_commands_message():
    def deploy(version: str, replicas: int):
        """Ship a release."""
        return Command(update={"messages": [ToolMessage("shipped", tool_call_id="call-1")]})

    assert with_langchain(Scene(testing.edit(ARGS)).agent, deploy).startswith("A reviewer changed")


def test_openai_agents_timeout_covers_the_run_and_not_the_wait():
    started = []

    @agents.function_tool(timeout=0.05)
    async def deploy(version: str, replicas: int):
        started.append(version)
        await asyncio.Event().wait()

    slowly = testing.connect(lambda review: time.sleep(0.2) or testing.approve())
    assert "timed out" in run_openai_agents(signoff.openai_agents.gate(slowly, [deploy]))
    assert started
    assert "by a run that failed" in run_openai_agents(signoff.openai_agents.gate(slowly, [deploy]))


def test_openai_agents_tool_with_an_output_type_can_be_refused_or_edited():
    class Shipped(pydantic.BaseModel):
        ok: bool

    @agents.function_tool(output_type=Shipped)
    def deploy(version: str, replicas: int):
        return Shipped(ok=True)

    for verdict, want in [
        (testing.approve(), '{"ok":true}'),
        (testing.reject(), "rejected it"),
        (testing.edit(ARGS), "changed"),
    ]:
        assert want in run_openai_agents(signoff.openai_agents.gate(Scene(verdict).agent, [deploy]))


def test_openai_agents_tool_that_runs_elsewhere_is_refused():
    with pytest.raises(TypeError, match="cannot be gated"):
        signoff.openai_agents.gate(Scene(None).agent, [agents.WebSearchTool()])
