import ast
import shlex
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.main import get_command

import xgravity as xg
from tests.cli.commands import PYTHON, run, saved
from xgravity.cli.app import app
from xgravity.cli.printing.terms import SHOW, SOLVE, STUDY, quoted
from xgravity.errors import Option, Quote, Remedy

PACKAGE = Path(xg.__file__).parent
# No command and no study file reaches the messages of these files and functions.
ONLY_PYTHON = (
    *("arrays/", "policy/", "tutorial/", "shocks.py", "stata.py", "cli/printing/terms.py"),
    *(f"analysis/{name}.py" for name in ("compare", "decompose", "draws", "interval", "gains")),
    *(f"prepare/{name}.py" for name in ("aggregation", "domestic", "fitted", "merging")),
    *("plot/borders.py", "plot/choropleth.py", "inputs/task_names.py", "inputs/groups.py"),
    *(f"analysis/percent.py:{name}" for name in ("values_of", "_column", "_check_unit")),
    *(f"inputs/arguments.py:{name}" for name in ("locations_of", "as_parameter", "require_dims")),
    *("inputs/baselines.py:parts", "inputs/baselines.py:aligned", "io/files.py:destination"),
    *("analysis/columns.py:_of_answer", "io/archive/fingerprints.py:warn_unless_resumable"),
    *("io/read/input_output/read.py:_from_system", "labelled/execution/scenarios.py:_scenarios"),
    "labelled/results/reading.py:as_dataset",
    "io/read/formats/detection.py:_FOREIGN",  # It is marked where it is used.
)


def sources():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).as_posix(), ast.parse(path.read_text("utf-8"))


def calls(tree, *names):
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [node for node in nodes if getattr(node.func, "id", None) in names]


def plain_texts(tree):
    """Give each text that a front end would print as it is, with the name of what holds it."""
    for top in tree.body:
        marked = [call for call in calls(top, "Remedy") if call.keywords]
        marked += calls(top, "Quote", "_in_python")
        names = {n.id for call in marked for n in ast.walk(call) if isinstance(n, ast.Name)}
        for node in ast.walk(top):
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            is_used = isinstance(node, ast.Assign) and getattr(node.targets[0], "id", 0) in names
            marked += [node] if is_docstring or is_used else []
        skipped = {id(node) for one in marked for node in ast.walk(one)}
        name = getattr(top, "name", None) or getattr(getattr(top, "targets", [0])[0], "id", "")
        for node in ast.walk(top):
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and " " in node.value and id(node) not in skipped:
                yield name, node.value


def test_no_message_that_a_command_can_reach_names_python_in_plain_text():
    found = [
        f"{file}:{name}: {text}"
        for file, tree in sources()
        for name, text in plain_texts(tree)
        if PYTHON.search(text) and not f"{file}:{name}".startswith(ONLY_PYTHON)
    ]
    assert not found, "\n".join(["Mark these with an Option, a Quote or an action:", *found])


def test_every_action_has_words_and_all_words_have_an_action():
    actions = {
        node.value
        for file, tree in sources()
        for call in calls(tree, "Remedy")
        for keyword in call.keywords
        for node in ast.walk(keyword.value)
        if isinstance(node, ast.Constant) and node.value
    }
    actions |= {"same_variables", "emissions"}  # These are passed as variables.
    assert actions - {"python"} == {*SOLVE.actions, *STUDY.actions, *SHOW.actions}


def test_every_flag_that_a_remedy_names_exists():
    commands = get_command(app).commands
    names = {call.args[0] for _, tree in sources() for call in calls(tree, "Option")}
    names = {name.value for name in names if isinstance(name, ast.Constant)}
    flags = {
        command: {flag for one in own.params for flag in (*one.opts, *one.secondary_opts)}
        for command, own in commands.items()
    }
    for terms, command in ((SOLVE, "solve"), (SHOW, "show")):
        texts = [terms.option(Option(name, value)) for name in names for value in (..., True, "x")]
        for text in [*filter(None, texts), *terms.actions.values()]:
            named = {word.strip(".,") for word in text.split() if word.startswith("--")}
            assert named <= flags[command] | flags["solve"] | {"--export"}, text


@pytest.mark.parametrize(
    ("option", "flag", "key"),
    [
        (Option("where", {"unit": "US $"}), '--where "unit=US $"', 'where = { "unit" = "US $" }'),
        (Option("where", "k != 'T'"), "--where \"k != 'T'\"", "where = \"k != 'T'\""),
        (Option("by", ["year", "k"]), "--by year --by k", 'by = ["year", "k"]'),
        (Option("relabel", {"x": None}), "--relabel x=", 'relabel = { "x" = "" }'),
        (Option("decimal", "."), '--decimal "."', 'decimal = "."'),
        (Option("symmetric", False), "--one-way", "symmetric = false"),
        (Option("max_iter"), "--max-iter", "the key max_iter"),
    ],
)
def test_an_option_in_each_front_ends_terms(option, flag, key):
    error = xg.InputError("No flow (sector='A b').", Remedy("Use ", option, "."))
    assert SOLVE.message(error) == f"No flow (sector='A b'). Use {flag}."
    assert STUDY.message(error) == f"No flow (sector='A b'). Use {key}."


def test_what_has_no_words_is_said_to_be_pythons():
    remedies = Remedy("Use .sel().", action="python"), Remedy("Pass ", Option("top", 7), ".")
    warning = xg.DataWarning(Remedy("In ", Quote("f()", "words"), ", no."), *remedies)
    assert SOLVE.message(warning) == "In words, no. Use .sel() (in Python). Pass top=7 (in Python)."


@pytest.mark.parametrize(
    "word", ["a b", "`Unit name` != 'T'", 'say "a"', "$HOME", "a!b", "*:A", ""]
)
def test_a_quoted_word_survives_a_shell(word):
    assert shlex.split(quoted(word)) == [word]
    assert quoted(word)[0] == "'" or not {"`", "$", "!"} & set(word)


def advised(done, flag):
    """Return the words of the first advice that begins with a flag, up to the end of its clause."""
    advice = done.stderr[done.stderr.index(flag) :]
    for end in (". ", ".\n", "; ", ", or", ", and", " to "):
        advice = advice.split(end)[0]
    return shlex.split(advice)


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("solve inputs/itpd_columns.csv --theta 5", "--sector"),
        ("solve sectors.csv --sector sector --theta 5 --border Avaria=-1", "--tariff"),
        ("solve trade.csv --theta 5 --xi-hat Avaria=1.1", "--deficits"),
        ("solve trade.csv --theta 5 --deficits balanced --a-hat Avaria=1.1", "--remove-deficits"),
        ("solve trade.csv --theta 5 --year 2020 --border Avaria=-inf", "--remove-deficits"),
        ("show demo.nc --plot bars.png", "--select"),
        ("show demo.nc --year 2020 --pairs --plot bars.png", "--scenario"),
    ],
)
def test_advice_is_right_when_followed(words, flag):
    if "demo.nc" in words:
        run("demo")
    done = run(words, *advised(run(words), flag))
    assert (done.exit_code, flag in done.stderr) == (0, False), done.stderr


def test_advice_to_merge_locations_is_right_when_followed():
    flows = {"exporter": [*"AAABBBCCC"], "importer": [*"ABC"] * 3}
    pd.DataFrame(flows | {"flow": [-1, 3, 2, 3, 9, 2, 2, 2, 9]}).to_csv("hub.csv", index=False)
    command = "solve hub.csv --theta 5 --a-hat C=1.1 --output out.nc"
    assert "--relabel OLD=REGION for each and --duplicates sum" in run(command).stderr
    assert run(f"{command} --relabel A=R --relabel B=R --duplicates sum").exit_code == 0
    assert saved().X.sel(exporter="R", importer="R") == 14


TARIFF = '[[scenario.a]]\nchange = "tariff"\n'


@pytest.mark.parametrize(
    ("rules", "advice", "edit", "highest"),
    [
        (
            f'{TARIFF}add = "-50%"\n',
            'add a rule for that tax with combine = "then", at_least = 0 and the same selection',
            f'{TARIFF}combine = "then"\nat_least = 0\n',
            0,
        ),
        (
            f'{TARIFF}add = "5%"\n{TARIFF}to = "1%"\n',
            '"Set tariffs everywhere to 1%" are joined by +',
            'combine = "override"\n',
            0.01,
        ),
        (f"{TARIFF}to = {{ Avaria = 0.9 }}\n", 'by = "exporter"', 'by = "exporter"\n', 0.9),
        (f'{TARIFF}to = 0.9\namong = "Avaria"\n', "need domestic = true", "domestic = true\n", 0.9),
    ],
)
def test_advice_on_a_study_is_right_when_followed(rules, advice, edit, highest):
    text = f'theta = 5\n[data]\npath = "world.nc"\n{rules}'
    Path("study.toml").write_text(text)
    assert advice in run("solve study.toml").stderr
    Path("study.toml").write_text(text + edit)
    assert "Warning" not in run("solve study.toml --output out.nc").stderr
    assert_allclose(saved().tariff_prime.max(), highest, atol=1e-15)
