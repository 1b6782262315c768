"""A value in a command behaves as a shell variable does, checked against real shells."""

import contextlib
import random
import subprocess

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.expressions.resolve import resolve_config
from orchestrator.expressions.shell.script import script_index
from tests.support.compiling import compiled, problems, scope, shell
from tests.support.waiting import require

REFERENCE = "${tasks.a.output}"
HOSTILE = [
    "'; touch x; '", '"; touch x; "', "$(touch x)", "`touch x`", "a\nEOF\ntouch x\n", "\\", "\\\n", "a[$(touch x)]",
    "${secrets.X}", "$HOME", "", " two  words ", "*", "-n", "é\u0081\u0088\u2028😀", "\x01\x7f\r\t", "')}#", "\n\n",
]  # fmt: skip

# Each prints the value between brackets, and then the text beside it.
VERBATIM = {
    "printf '[%s]' '@'": "",
    'printf "[%s]" "@"': "",
    "printf %s '['\"@\"']'": "",
    "printf %s '[@]\\'": "\\",
    "x=@; printf '[%s]' \"$x\"": "",
    "printf %s \"$(printf '[%s]' '@')\"": "",
    "cat <<EOF\n[@]'\"\nEOF": "'\"\n",
    "cat <<'EOF'\n[@]$HOME `id` \\\n\\$\nEOF": "$HOME `id` \\\n\\$\n",
    'cat <<-"E F"\n\t[@]\n\tE F\n': "\n",
    "cat <<\\EOF | cat\n[@]\nEOF\nprintf '$x'": "\n$x",
    "cat <<EOF\n[@]\\\nEOF\n\\\\\nEOF\nprintf '$x'": "EOF\n\\\n$x",
    "cat <<A; cat <<'B'\n[@]\nA\n$1\nB": "\n$1\n",
    ": <<'A'; cat <<'B'\nit's\nA\n[@]\nB": "\n",
    "printf %s \"$(cat <<'EOF'\n[@])'\nEOF\n)\"": ")'",
    "cat <<EOF\n$(printf '[%s]' '@')\nEOF": "\n",
    "# it's a comment, @\nprintf '[%s]' '@' # \"": "",
    ": a#'\n'; printf '[%s]' '@'": "",
    "printf %s \"$(case a in a) printf '[%s]' '@';; esac)\"": "",
    "printf %s \"$(case a in (b|c) ;; a) (printf '[%s]' '@') ;; esac; echo case)\"": "case",
    "printf %s \"$(if :; then case a in\nb) ;;\n*) printf '[%s]' '@'\nesac; fi)\"": "",
    "printf '[%s]' \"${unset:-@}\"": "",
    "x=${unset:-'@'}; printf '[%s]' \"$x\"": "",
    "f() { printf '[%s]' '@'; }; f": "",
    ": `echo \"'\"` $((1 << 2)) $$ ${#x} \\'; printf '[%s]' '@'": "",
    "printf '[%s]' \\\n '@'": "",
    "case '@' in '@') printf '[%s]' \"@\";; esac": "",
}


@pytest.fixture(params=["dash", "bash", "bash --posix"])
def run(request, tmp_path):
    name, *options = request.param.split()
    program = require(name)

    def run(source):
        (tmp_path / "script").write_bytes(source.encode())
        done = subprocess.run(
            [program, *options, "script"],
            cwd=tmp_path,
            capture_output=True,
            stdin=subprocess.DEVNULL,
            timeout=60,
            env={"PATH": "/usr/bin:/bin", "LC_ALL": "C.UTF-8"},
        )
        assert not (tmp_path / "x").exists(), f"the value ran in {source!r}"
        return done.stdout.decode()

    return run


def script(command, value):
    config = {"command": command.replace("@", REFERENCE)}
    return resolve_config("shell", config, scope(a=value)).command.source()


def test_a_value_is_verbatim_in_every_quoting_context(run):
    value = "".join(HOSTILE)
    for command, rest in VERBATIM.items():
        assert run(script(command, value)) == f"[{value}]{rest}", command


def test_each_hostile_value_alone(run):
    command = "printf '[%s]' '@' \"@\"; cat <<'EOF'\n@\nEOF"
    source = "\n".join(script(command, value) for value in HOSTILE)
    assert run(source) == "".join(f"[{value}][{value}]{value}\n" for value in HOSTILE)


def test_an_unquoted_value_is_split_into_words(run):
    assert run(script("printf '[%s]' @", "a  'b c'\n$(touch x);")) == "[a]['b][c'][$(touch][x);]"


def test_a_value_of_a_mebibyte(run):
    value = "it's $(touch x)\n" * 65536
    assert run(script("printf %s '@'; cat <<'EOF'\n@\nEOF", value)) == f"{value}{value}\n"


def test_arithmetic_takes_an_integer(run):
    assert run(script("echo $((2 * @ + (1))) '@'", "-21\n")) == "-41 -21\n\n"


@pytest.mark.parametrize(
    "command",
    [
        "echo $((@))", "echo \"$(( $(echo '@') ))\"", "cat <<EOF\n$((@))\nEOF", "((@ > 1))", "echo $[@]",
        "for ((i = 0; i < @; i++)); do :; done", "echo ${x:@}", "echo ${x[@@]}", "x[@]=1", "x=([@]=1)",
        "[[ @ -eq 1 ]]", "if [[ a && ( 1 -lt '@' ) ]]; then :; fi", "[[ -v @ ]]", "let x=@", "declare -i x=@",
        "echo >&@", "x=1 command let \"y = @\"", "function f { let x=@; }",
    ],
)  # fmt: skip
def test_where_the_shell_computes_any_other_value_is_refused(command):
    with pytest.raises(InvalidInput, match=r"tasks\.a\.output\} is used where the shell computes"):
        script(command, "a[$(touch x)]")
    assert script(command, 7)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("echo `echo @`", "inside backticks"),
        ("cat <<EOF\n`echo @`\nEOF", "inside backticks"),
        ("echo $'@'", "inside $'...'"),
        ("echo $'it\\'s' @", "shells read differently"),
        ("echo \\@", "after a backslash"),
        ("echo '@", "never closed"),
        ("echo $(echo @", "never closed"),
        ("cat <<@\nx\n", "delimiter"),
        ("cat <<EOF\n\\\nEOF\necho '@'", "not alone on its line"),
        ("echo ${@}", "as the name"),
        ("echo \"${x:-'@'}\"", "single quotes"),
        ("((echo a); echo @)", "for a subshell"),
        ("echo " + "$(" * 500 + "@" + ")" * 500, "nested"),
    ],
)
def test_a_doubtful_place_is_refused_at_submission(command, reason):
    (problem,) = problems([shell("a", "true"), shell("b", command.replace("@", REFERENCE), "a")])
    assert problem.startswith("tasks[1].config.command: a reference cannot be used safely")
    assert reason in problem


def test_doubt_after_the_last_reference_does_not_matter():
    assert compiled([shell("a", "true"), shell("b", f"echo {REFERENCE}\necho $'it\\'s'", "a")]).warnings == []


def test_a_command_that_is_one_reference_runs_as_code(run):
    assert run(script("@", "echo a; echo $((1 + 1))")) == "a\n2\n"


def test_a_nul_in_a_value_is_refused():
    with pytest.raises(InvalidInput, match="NUL"):
        script("echo @", "a\0b")


@pytest.mark.parametrize(
    ("argv", "index"),
    [
        (["sh", "-c", "x"], 2),
        (["/bin/bash", "-euo", "pipefail", "-c", "x", "name"], 4),
        (["env", "A=1", "bash", "--norc", "-lc", "--", "x"], 6),
        (["sh", "file", "-c", "x"], None),
        (["python", "-c", "x"], None),
        (["sh", "-c"], None),
    ],
)
def test_the_script_in_an_argument_list_is_found(argv, index):
    assert script_index(argv) == index


def test_a_containers_script_gets_variables_and_its_other_words_do_not(run):
    config = {"image": "i", "command": ["sh", "-c", f"printf %s '{REFERENCE}'", REFERENCE]}
    command = resolve_config("container", config, scope(a=HOSTILE[0])).command
    assert run(command[2].source()) == command[3].source() == HOSTILE[0]


class Generator:
    """Writes random commands, each with the output that it must give."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.value = "".join(self.random.choices(HOSTILE, k=3))

    def literal(self, alphabet):
        return "".join(self.random.choices(alphabet, k=self.random.randint(0, 4)))

    def word(self, depth):
        kind = self.random.randrange(5 if depth else 3)
        if kind == 0:
            text = self.literal('a "\\`#()}\n<@@')
            return f"'{text}'", text.replace("@", self.value)
        if kind == 1:
            text = self.literal("a '#()}\n<;@@")
            return f'"{text}"', text.replace("@", self.value)
        if kind == 2:
            character = self.random.choice("'\"#()`<")
            return f"\\{character}", character
        source, output = self.command(depth - 1)
        inner = f"$( {source}printf .)"
        return (f'"{inner}"' if kind == 3 else f'"${{unset:-{inner}}}"'), f"{output}."

    def command(self, depth):
        kind = self.random.randrange(7 if depth else 3)
        if kind == 0:
            words = [self.word(depth) for _ in range(3)]
            return f"printf %s {''.join(word for word, _ in words)}\n", "".join(text for _, text in words)
        if kind in (1, 2):
            body = self.literal("a '\"#()\n@@" + ("\\`" if kind == 2 else "")) + "\n"
            delimiter = "'EOF'" if kind == 2 else "EOF"
            return f"cat <<{delimiter}\n{body}EOF\n", body.replace("@", self.value)
        first, second = self.command(depth - 1), self.command(depth - 1)
        frame = ["# don't (\n{}{}", "( {}{})\n", "case a in b) ;; a) {}{};; esac\n", "if :; then {}{}fi\n"][
            kind - 3
        ]
        return frame.format(first[0], second[0]), first[1] + second[1]


def test_random_commands_print_what_a_variable_would(run):
    cases = [(each, *each.command(3)) for each in map(Generator, range(120))]
    printed = run("printf '\\0'\n".join(script(source, each.value) for each, source, _ in cases))
    for output, (_, source, expected) in zip(printed.split("\0"), cases, strict=True):
        assert output == expected, source


def test_mangled_commands_are_refused_or_never_run_a_value(run):
    pieces = [
        "@", "@", "@", "'", '"', "`", "$(", "$((", "((", ")", "))", "${y:-", "${y:", "${y[", "}", "]", "\\", "\n", " ",
        "echo ", "<<E\n", "<<'E'\n", "\nE\n", "#", ";", "[[ ", " -eq 1 ]]", "case a in a)", ";; esac", "$'", "y[", "]=",
    ]  # fmt: skip
    generator, accepted = random.Random(1), []
    while len(accepted) < 250:
        command = ": " + "".join(generator.choices(pieces, k=generator.randint(2, 9)))
        with contextlib.suppress(InvalidInput):
            if "@" in command:
                accepted.append(script(command, "y[$(>x)]'\"`>x`;>x\nE\n>x\n"))
    quoted = (source.replace("'", "'\\''") for source in accepted)
    assert run("".join(f"(y=1; eval '{source}') >&2\n" for source in quoted) + "echo done") == "done\n"
