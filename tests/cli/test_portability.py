"""The file commands and the API need nothing that only Unix has, and end well whatever their output is."""

import json
import os
import subprocess

import pytest

from leasestream.files.output.destination import refuse_overwrite
from leasestream.model.errors import UsageError
from tests.files.commands import LEASESTREAM

#: Python runs this at its start, in child processes too.
WITHOUT_UNIX = """
import os, signal, sys, time, warnings

warnings.filterwarnings("error", category=EncodingWarning, module="leasestream")

for module, names in [
    (os, "fork register_at_fork getuid geteuid getgid setsid killpg nice fchmod chown mkfifo sysconf"),
    (os, "getloadavg sched_getaffinity pread pwrite O_NONBLOCK O_CLOEXEC O_DIRECTORY"),
    (signal, "SIGPIPE SIGHUP SIGUSR1 SIGUSR2 SIGALRM SIGQUIT SIGCHLD alarm setitimer pthread_sigmask"),
    (time, "tzset clock_gettime"),
]:
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp"]))

def refuse_what_windows_does(event, arguments):
    if event in ("os.remove", "os.rename"):
        held = {os.path.realpath(f"/proc/self/fd/{number}") for number in range(3, 64)}
        for path in arguments[: 1 + (event == "os.rename")]:
            if os.path.realpath(path) in held and os.path.realpath(path).startswith(os.getcwd()):
                raise PermissionError(13, "The file is being used", path)

sys.addaudithook(refuse_what_windows_does)
"""
CATALOG = """
regions:
  Łódź:
    cost_per_km: 1
    lease_types: {dzień: 1, tydzień: 7}
    facilities:
      Śródmieście: {lat: 51.77, lon: 19.46, services: {łóżko: {prices: {dzień: 10, tydzień: 25}}}}
"""
LOG = "id,region,time,services,lat,lon\n" + "".join(
    f"gość-{day},Łódź,2025-03-0{day}T09:00,łóżko,51.7,19.4\n" for day in (1, 2, 3)
)
INPUTS = ("łódź.csv", "--catalog", "łódź.yaml")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "łódź.yaml").write_text(CATALOG, "utf-8")
    (tmp_path / "łódź.csv").write_text(LOG, "utf-8", newline="\r\n")
    return tmp_path


@pytest.fixture
def without_unix(folder):
    """Runs a command there that must succeed, and returns its output. A default text encoding is an error."""
    (folder / "sitecustomize.py").write_text(WITHOUT_UNIX)
    settings = {
        "PYTHONPATH": os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]),
        "PYTHONWARNDEFAULTENCODING": "1",
    }

    def run(*command, encoding="cp1252"):
        environment = os.environ | settings | {"PYTHONIOENCODING": encoding}
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
        assert result.returncode == 0, result.stderr.decode("latin-1")
        return result.stdout

    return run


@pytest.mark.slow
def test_the_file_commands_run_without_unix_and_their_json_is_utf8(without_unix, folder):
    def leasestream(*arguments):
        return without_unix(*LEASESTREAM, *arguments)

    assert b"replay" in leasestream("--help")
    leasestream("simulate", "żart", "--arrivals", "5", "--days", "2")
    leasestream("init", "nowy.yaml", "--log", "łódź.csv")
    leasestream("learn", *INPUTS, "--out", "stan.json")
    leasestream("report", *INPUTS, "--out", "raport.html", "--time-limit", "0")
    for name in ("nowy.yaml", "raport.html"):
        assert "Łódź" in (folder / name).read_text("utf-8").replace(r"\u0141\u00f3d\u017a", "Łódź")
    leasestream("replay", *INPUTS, "--out", "decyzje.jsonl")
    assert leasestream("replay", *INPUTS) == (folder / "decyzje.jsonl").read_bytes()
    assert json.loads(leasestream("audit", *INPUTS, "decyzje.jsonl", "--json"))["ok"]
    assert "Łódź".encode() in leasestream("optimum", *INPUTS, "--json")
    assert b"adaptive" in leasestream("compare", *INPUTS, "--time-limit", "0")


@pytest.mark.slow
def test_the_api_loads_compiled_kernels_without_unix(without_unix):
    program = """
from leasestream import Engine, load_catalog
from leasestream.policies.precompile import compile_kernels

compile_kernels()
event = dict(id="a", region="Łódź", time="2025-03-01T09:00", services=["łóżko"], lat=51, lon=19)
print(*[decision.type for decision in Engine(load_catalog("łódź.yaml")).feed(event)])
"""
    assert without_unix(LEASESTREAM[0], "-c", program).split() == [b"lease", b"connection"]


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", b"\\u0141\xf3d\\u017a"), ("ascii", "Łódź".encode())]
)
def test_a_name_that_the_encoding_lacks_is_still_shown(without_unix, encoding, shown):
    """click takes ASCII for a mistake, and writes UTF-8."""
    assert shown in without_unix(*LEASESTREAM, "check", "łódź.yaml", encoding=encoding).splitlines()


def in_a_shell(folder, arguments, redirection, **streams):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *LEASESTREAM, *arguments]
    result = subprocess.run(command, cwd=folder, stderr=subprocess.PIPE, text=True, **streams)
    return result.returncode, result.stderr


@pytest.mark.parametrize(
    ("arguments", "redirection", "reason"),
    [
        (("check", "łódź.yaml"), ">/dev/full", "No space left on device"),
        (("replay", *INPUTS), ">/dev/full", "No space left on device"),
        (("replay", *INPUTS), ">&-", "it is not open for writing"),
        (("--version",), ">&-", "it is not open for writing"),
        (("simulate", "--live", "1000"), "", "its reader has closed the pipe"),
    ],
)
def test_output_that_cannot_be_written_is_one_line_and_status_1(folder, arguments, redirection, reason):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as broken:
        outcome = in_a_shell(folder, arguments, redirection, stdout=broken)
    assert outcome == (1, f"error: cannot write standard output: {reason}\n")


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "2>/dev/full"])
def test_a_run_into_a_file_needs_no_standard_stream(folder, redirection):
    assert in_a_shell(folder, ("replay", *INPUTS, "--out", "out.jsonl"), redirection) == (0, "")
    decisions = map(json.loads, (folder / "out.jsonl").read_bytes().splitlines())
    assert sum(decision["type"] == "connection" for decision in decisions) == 3


def test_an_input_is_not_overwritten_on_a_disk_that_ignores_case(folder):
    log, shouted = folder / "łódź.csv", folder / "ŁÓDŹ.csv"
    refuse_overwrite("--out", shouted, log)
    shouted.hardlink_to(log)
    with pytest.raises(UsageError, match="would overwrite"):
        refuse_overwrite("--out", shouted, log)
