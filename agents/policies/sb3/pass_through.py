"""Recognises, without running it, a wrapper that leaves observations and actions as they are.

Loggers and monitors are such wrappers, and running a copy of one would add invented steps to its records.
The test errs on one side only: a wrapper that it does not recognise is tried out instead.
"""

import ast
import inspect
import textwrap
from typing import Any

LIBRARIES = frozenset({"gymnasium", "pettingzoo", "sb3_contrib", "stable_baselines3", "supersuit"})

# The libraries' own classes whose methods change neither observations nor actions.
PASS_THROUGH_CLASSES = frozenset(
    {"Env", "Wrapper", "RewardWrapper", "VectorEnv", "VectorWrapper", "VectorRewardWrapper"}
    | {"VecEnv", "VecEnvWrapper", "ParallelEnv", "BaseParallelWrapper"}
    | {"Autoreset", "DictInfoToList", "HumanRendering", "Monitor", "NormalizeReward", "OrderEnforcing"}
    | {"PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "SB3VecEnvWrapper"}
    | {"TimeLimit", "VecCheckNan", "VecMonitor", "VecVideoRecorder"}
)

_ENV_METHODS = ("reset", "step", "step_async", "step_wait")
_INNER_ENV = ("self.env", "self.venv", "super()")

# Functions and methods that read an array and do not write to it.
_READERS = frozenset(
    {"print", "float", "int", "str", "repr", "len", "list", "tuple", "format"}
    | {"array", "copy", "item", "tolist", "mean", "std", "sum", "min", "max", "save", "savetxt"}
    | {"append", "write", "writerow", "dump", "dumps", "debug", "info", "log", "record", "add_scalar"}
)


def library_of(thing: Any) -> str:
    """Return the top-level package that defines a class or a function."""
    return (getattr(thing, "__module__", None) or "").partition(".")[0]


def passes_through(wrapper: Any) -> bool:
    """Return whether the wrapper is known to hand on every observation and action unchanged."""
    if vars(wrapper).get("passes_through", getattr(type(wrapper), "passes_through", False)):
        return True
    if any(name in vars(wrapper) for name in _ENV_METHODS):
        return False
    for cls in type(wrapper).__mro__:
        if library_of(cls) in LIBRARIES and cls.__name__ in PASS_THROUGH_CLASSES:
            continue
        if not all(_only_forwards(vars(cls)[name], name) for name in _ENV_METHODS if name in vars(cls)):
            return False
    return True


def _only_forwards(method: Any, name: str) -> bool:
    """Return whether the method calls the inner env's once, and at most reads the action and observation."""
    if hasattr(method, "__wrapped__"):  # The source would not show what its decorator does.
        return False
    try:
        function = ast.parse(textwrap.dedent(inspect.getsource(method))).body[0]
    except (OSError, TypeError, SyntaxError):  # Code that was typed at a prompt has no source.
        return False
    if not isinstance(function, ast.FunctionDef):
        return False
    parents = {child: node for node in ast.walk(function) for child in ast.iter_child_nodes(node)}
    calls = [node for node in parents if isinstance(node, ast.Call) and _name_called(node) in _ENV_METHODS]
    if len(calls) != 1 or ast.unparse(calls[0].func) not in [f"{env}.{name}" for env in _INNER_ENV]:
        return False
    call = calls[0]
    statement = parents[call]
    if statement not in function.body:  # In a loop or a branch, it may not run exactly once.
        return False

    forwarded: list[ast.expr] = []  # These are the places where an action or observation is handed on.
    if name in ("step", "step_async"):
        if [ast.unparse(given) for given in call.args] != [each.arg for each in function.args.args[1:]]:
            return False
        forwarded += call.args
    returned = [node.value for node in parents if isinstance(node, ast.Return) and node.value is not call]
    if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
        observations = [_first(node) for node in (statement.targets[0], *returned)]
        if not all(isinstance(node, ast.Name) for node in observations):
            return False
        if len({ast.unparse(node) for node in observations}) > 1:
            return False
        forwarded += observations
    elif returned or not isinstance(statement, ast.Return | ast.Expr):
        return False

    variables = {ast.unparse(node) for node in forwarded}
    uses = [node for node in parents if isinstance(node, ast.Name) and node.id in variables]
    return all(node in forwarded or _is_only_read(node, parents) for node in uses)


def _first(node: Any) -> Any:
    """Return the first item of a tuple, which is where an env puts its observation."""
    return node.elts[0] if isinstance(node, ast.Tuple) and node.elts else node


def _name_called(call: ast.Call) -> str:
    return ast.unparse(call.func).rpartition(".")[2]


def _is_only_read(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> bool:
    """Return whether this use of an array can neither change it nor give it a second name."""
    if not isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
        return False
    parent = parents[node]
    if isinstance(parent, ast.Subscript | ast.Attribute | ast.Starred | ast.List | ast.Tuple | ast.Dict):
        return _is_only_read(parent, parents)
    if isinstance(parent, ast.Call):
        return _name_called(parent) in _READERS and all(each.arg != "out" for each in parent.keywords)
    return isinstance(parent, ast.BinOp | ast.UnaryOp | ast.Compare | ast.FormattedValue)
