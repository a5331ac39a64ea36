"""Threads, signals, processes and the manual's own code."""

import _thread
import multiprocessing
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
from pathlib import Path

import nbclient
import nbformat
import pytest

import wearout

DOCS = Path(__file__).parents[2] / "docs"


def test_scenarios_and_results_pickle_without_their_files(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(wearout.Scenario("cumulative-damage").text)
    stored, result = pickle.dumps(wearout.Scenario(path)), wearout.run(path, cycles=500)
    path.unlink()
    assert wearout.run(pickle.loads(stored), cycles=500).to_dict() == result.to_dict()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.render("svg"), copy.optimum.analytic) == (result.render("svg"), result.optimum.analytic)
    assert type(pickle.loads(pickle.dumps(wearout.InputError("x")))) is wearout.InputError


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_child_process_runs_after_its_parent_has(method):
    own = wearout.run("automobile")
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(wearout.run, ["automobile"]).get(120).to_dict() == own.to_dict()


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_an_endless_run():
    started = threading.Event()
    # A shell starts background jobs with SIGINT ignored, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupter = threading.Thread(target=lambda: started.wait(60) and _thread.interrupt_main())
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        wearout.run("automobile", cycles=1e12, progress=lambda done, planned: done and started.set())
    interrupter.join()


def test_the_manuals_page_runs_with_its_dask_cluster(tmp_path):
    blocks = (DOCS / "python.md").read_text().split("```python\n")[1:]
    (tmp_path / "page.py").write_text("\n".join(block.split("```")[0] for block in blocks))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True, timeout=300)
    assert (tmp_path / "curve.svg").exists()


def test_the_notebook_runs(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    notebook = nbformat.read(DOCS / "tutorial/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": DOCS / "tutorial"}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("<svg" in data.get("text/html", "") for data in shown) == 5


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("line", "shown"),
    [("run automobile --cycles 1e12", b"cycles"), ("stress automobile --cycles 1e12", b"automobile")],
)
def test_a_long_command_shows_progress_on_a_terminal(line, shown):
    ours, theirs = os.openpty()
    command = [Path(sys.executable).with_name("wearout"), *line.split()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env={"TERM": "xterm"}) as child:
        seen = b""
        while shown not in seen and select.select([ours], [], [], 60)[0]:
            seen += os.read(ours, 1024)
        is_running = child.poll() is None
        child.kill()
    os.close(ours)
    os.close(theirs)
    assert is_running and shown in seen
